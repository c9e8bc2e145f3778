import { ProfibusError } from "../../src/errors.js";
import { fdlServiceName, type Seen } from "./exchanges.js";

const SERVICES = [
  ...["Token", "FDL status", "Ident", "SDA", "SDN", "SRD"],
  ...["Data_Exchange", "Slave_Diag", "Set_Prm", "Chk_Cfg", "Get_Cfg", "Global_Control"],
  ...["Rd_Inp", "Rd_Outp", "Set_Slave_Add", "DP-V1 class 1", "DP-V1 class 2", "Broken"],
];

const SHORT_NAMES = new Map([
  ["status", ["FDL status"]],
  ["diag", ["Slave_Diag"]],
  ["diagnosis", ["Slave_Diag"]],
  ["dpv1", ["DP-V1 class 1", "DP-V1 class 2"]],
  ["error", ["Broken"]],
]);

const bare = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, "");

/** The services that a user's word stands for. Case, dashes and underscores do not count. */
export function parseService(name: string): readonly string[] {
  const found = SHORT_NAMES.get(bare(name)) ?? SERVICES.filter((service) => bare(service) === bare(name));
  if (found.length > 0) return found;
  const known = SERVICES.map((service) => service.toLowerCase().replace(/[_ ]/g, "-")).join(", ");
  throw new ProfibusError("invalid-argument", `"${name}" is not a service: use one of ${known}`);
}

/** An FDL service takes in the DP services that it carries, and a service takes in its replies. */
export function hasService(seen: Seen, services: readonly string[]): boolean {
  if (services.includes(seen.service)) return true;
  return seen.kind !== "broken" && seen.request !== undefined && services.includes(fdlServiceName(seen.request));
}

export interface Filter {
  readonly stations?: readonly number[] | undefined;
  readonly services?: readonly string[] | undefined;
}

export function passes(seen: Seen, { stations, services }: Filter): boolean {
  if (stations?.every((station) => station !== seen.from && station !== seen.to)) return false;
  return services === undefined || hasService(seen, services);
}
