import { describeConfig } from "../../src/dp/config.js";
import { decodeDiagnosis } from "../../src/dp/diagnosis.js";
import { describeDiagnosis } from "../../src/dp/diagnosis-words.js";
import { decodeDpv1, describeDpv1 } from "../../src/dp/dpv1.js";
import { decodeGlobalControl } from "../../src/dp/global-control.js";
import { formatIdent } from "../../src/dp/sap.js";
import { decodeSetAddress } from "../../src/dp/set-address.js";
import { Dpv1Status, decodeSetParameters, type SetParameters, watchdogUs } from "../../src/dp/set-parameters.js";
import { BROKEN_REASONS } from "../../src/fdl/decode.js";
import { BROADCAST } from "../../src/fdl/frame-format.js";
import { functionOf, isDataFrame, ResponseFunction, stationTypeOf } from "../../src/fdl/function-code.js";
import type { DataFrame } from "../../src/phl/received.js";
import { toHex } from "../../src/text/hex.js";
import { formatTime } from "../../src/text/units.js";
import type { CaptureListener } from "./capture-reader.js";
import { Exchanges, type Seen, type SeenFrame } from "./exchanges.js";

const RESPONSES: Readonly<Record<number, string>> = {
  [ResponseFunction.ok]: "ok",
  [ResponseFunction.userError]: "refused: user error (UE)",
  [ResponseFunction.noResources]: "refused: no resources (RR)",
  [ResponseFunction.sapInactive]: "refused: SAP not active (RS)",
  [ResponseFunction.dataLow]: "",
  [ResponseFunction.noData]: "no data (NR)",
  [ResponseFunction.dataHigh]: "high priority (DH)",
  [ResponseFunction.notTakenLow]: "request not taken (RDL)",
  [ResponseFunction.notTakenHigh]: "request not taken (RDH)",
};

const STATIONS = {
  slave: "slave",
  "master-not-ready": "master, not ready",
  "master-ready": "master, ready for the ring",
  "master-in-ring": "master in the ring",
} as const;

const REMARKS = { retry: "retry", late: "late", second: "second reply" } as const;

const spaced = (bytes: Uint8Array): string => toHex(bytes, " ");
const list = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(", ");

function groupWords(mask: number): string | false {
  return mask !== 0 && `groups ${[1, 2, 3, 4, 5, 6, 7, 8].filter((group) => mask & (1 << (group - 1))).join(" ")}`;
}

/** Without DP-V1 the first user byte is the vendor's, and says nothing about the watchdog's unit. */
export function watchdogOf(parameters: SetParameters): number | undefined {
  const fine = Dpv1Status.enable | Dpv1Status.watchdogBase1ms;
  return watchdogUs(parameters, ((parameters.userParameters[0] ?? 0) & fine) === fine ? 1 : 10);
}

function parameterWords(data: Uint8Array): string | undefined {
  const parameters = decodeSetParameters(data);
  if (parameters === undefined) return undefined;
  const { ident, lock, unlock, sync, freeze, groups, userParameters } = parameters;
  const watchdog = watchdogOf(parameters);
  return list(
    `ident ${formatIdent(ident)}`,
    unlock ? "unlock" : lock && "lock",
    `watchdog ${watchdog === undefined ? "off" : formatTime(watchdog)}`,
    sync && "sync",
    freeze && "freeze",
    groupWords(groups),
    userParameters.length > 0 && `user parameters ${spaced(userParameters)}`,
  );
}

function controlWords(data: Uint8Array): string | undefined {
  const control = decodeGlobalControl(data);
  if (control === undefined) return undefined;
  const commands = (["sync", "unsync", "freeze", "unfreeze"] as const).filter((command) => control[command]);
  return list(control.clear ? "clear" : "operate", ...commands, groupWords(control.groups));
}

function diagnosisWords(data: Uint8Array): string | undefined {
  const diagnosis = decodeDiagnosis(data);
  if (diagnosis === undefined) return undefined;
  const { ident, master, flags } = diagnosis;
  return list(
    flags.includes("extended") && "extended diagnosis",
    describeDiagnosis(diagnosis).join(", ") || "ready",
    `ident ${formatIdent(ident)}`,
    master !== undefined && `master ${master}`,
  );
}

/** The data of a DP service in words, or nothing where it is not what the service calls for. */
function dpWords(service: string, asking: boolean, data: Uint8Array): string | undefined {
  switch (service) {
    case "Data_Exchange":
      return `${asking ? "outputs" : "inputs"} ${spaced(data)}`;
    case "Slave_Diag":
      return asking ? undefined : diagnosisWords(data);
    case "Set_Prm":
      return asking ? parameterWords(data) : undefined;
    case "Chk_Cfg":
    case "Get_Cfg":
      return describeConfig(data);
    case "Global_Control":
      return controlWords(data);
    case "Set_Slave_Add": {
      const change = decodeSetAddress(data);
      return (
        change && list(`new address ${change.address}`, `ident ${formatIdent(change.ident)}`, change.lock && "lock")
      );
    }
    case "DP-V1 class 1":
    case "DP-V1 class 2": {
      const pdu = decodeDpv1(data, asking ? "request" : "response");
      return pdu && describeDpv1(pdu);
    }
    default:
      return undefined;
  }
}

function frameWords({ kind, service }: SeenFrame, frame: DataFrame): string {
  const { data, dsap, ssap } = frame;
  const content = data.length > 0 && (dpWords(service, kind === "request", data) ?? `data ${spaced(data)}`);
  const plain = service === "SRD" || service === "SDA" || service === "SDN" || service === "Reply";
  const saps = plain && (dsap !== undefined || ssap !== undefined) && `SAP ${ssap ?? "-"} to ${dsap ?? "-"}`;
  if (kind === "request") return list(saps, content);
  const code = functionOf(frame);
  if (service === "FDL status" && code === ResponseFunction.ok) return STATIONS[stationTypeOf(frame)];
  const urgent = service === "Data_Exchange" && code === ResponseFunction.dataHigh;
  return list(urgent ? "a diagnosis waits" : (RESPONSES[code] ?? `function ${code}`), saps, content) || "no data";
}

/** What it says, beyond its addresses and its service. */
export function contentOf(seen: Seen): string {
  if (seen.kind === "broken") return `${BROKEN_REASONS[seen.reason]}: ${spaced(seen.bytes)}`;
  const { frame, remark } = seen;
  const words = isDataFrame(frame) ? frameWords(seen, frame) : frame.type === "SC" && "acknowledged (E5)";
  return list(remark && REMARKS[remark], words);
}

/** One line of a trace. The master is on the left, and the arrow shows the direction. Times count from `originUs`. */
export function traceLine(seen: Seen, originUs = 0): string {
  const { kind, timeUs, from = "?", to = "?", service } = seen;
  const [left, arrow, right] = kind === "reply" ? [to, "<-", from] : [from, "->", to === BROADCAST ? "all" : to];
  const route = kind === "broken" ? "" : `${String(left).padStart(3)} ${arrow} ${right}`;
  const time = timeUs === undefined ? "" : `${((timeUs - originUs) / 1e6).toFixed(6).padStart(11)}  `;
  const type = seen.kind === "broken" ? "" : seen.frame.type;
  return `${time}${type.padEnd(3)} ${route.padEnd(10)}  ${service.padEnd(15)} ${contentOf(seen)}`.trimEnd();
}

/** A listener that turns a capture into a trace, with times from its first frame. */
export function inWords(onLine: (line: string) => void): CaptureListener {
  const exchanges = new Exchanges();
  let originUs: number | undefined;
  const show = (seen: Seen): void => {
    originUs ??= seen.timeUs;
    onLine(traceLine(seen, originUs));
  };
  return {
    onFrame: (frame, timeUs) => show(exchanges.frame(frame, timeUs)),
    onBroken: (reason, bytes, timeUs) => show(exchanges.broken(reason, bytes, timeUs)),
  };
}
