import { checkInteger, ProfibusError } from "../errors.js";
import { byteAt, packFlags, unpackFlags } from "./bytes.js";

/** The content of Global_Control. Where a command comes with its cancellation, cancelling wins. */
export interface GlobalControl {
  readonly clear: boolean;
  readonly sync: boolean;
  readonly unsync: boolean;
  readonly freeze: boolean;
  readonly unfreeze: boolean;
  /** A mask: bit 0 is group 1, and 0 means every slave. */
  readonly groups: number;
}

const COMMAND = { clear: 0x02, unfreeze: 0x04, freeze: 0x08, unsync: 0x10, sync: 0x20 } as const;

export function encodeGlobalControl(control: Partial<GlobalControl>): Uint8Array {
  return Uint8Array.of(packFlags(COMMAND, control), control.groups ?? 0);
}

export function decodeGlobalControl(bytes: Uint8Array): GlobalControl | undefined {
  if (bytes.length !== 2) return undefined;
  return { ...unpackFlags(COMMAND, byteAt(bytes, 0)), groups: byteAt(bytes, 1) };
}

/** The mask for a list of groups, which count from 1 to 8. */
export function groupMask(groups: readonly number[] = []): number {
  if (!Array.isArray(groups)) throw new ProfibusError("invalid-argument", "groups must be a list, as in [1, 3]");
  return groups.reduce((mask, group) => mask | (1 << (checkInteger("a group", group, 1, 8) - 1)), 0);
}

/** Whether a command for the groups `selected` is meant for a member of `groups`. */
export function addresses(selected: number, groups: number): boolean {
  return selected === 0 || (selected & groups) !== 0;
}
