import { distance } from "fastest-levenshtein";

/** The known names that are most like `name`, best first. Case does not count, and containing the name counts as near. */
export function nearest(name: string, known: Iterable<string>, most = 3): string[] {
  const wanted = name.slice(0, 200).toLowerCase();
  return [...new Set(known)]
    .map((candidate) => {
      const lower = candidate.slice(0, 200).toLowerCase();
      const edits = distance(wanted, lower);
      return { candidate, score: lower.includes(wanted) ? edits / (edits + 1) : edits };
    })
    .sort((a, b) => a.score - b.score)
    .slice(0, most)
    .map(({ candidate }) => candidate);
}

/** The end of an error message, `; did you mean "a" or "b"?`, or nothing when no name is known. */
export function didYouMean(name: string, known: Iterable<string>, most = 3): string {
  const names = nearest(name, known, most).map((candidate) => `"${candidate}"`);
  return names.length > 0 ? `; did you mean ${names.join(" or ")}?` : "";
}
