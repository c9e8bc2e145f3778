import type { DiagnosisTexts } from "../dp/diagnosis-words.js";
import type { Range } from "./statements.js";

/** A device description. Names and texts come without the spaces that pad them in the file. */
export interface Gsd {
  /** The name that messages give the file. */
  readonly file: string;
  readonly vendor: string;
  readonly model: string;
  readonly ident: number;
  readonly revision: string;
  readonly hardwareRelease: string;
  readonly softwareRelease: string;
  readonly orderNumber: string;
  readonly info: string;
  readonly kind: "modular" | "compact" | "master";
  /** The supported rates, each with its MaxTsdr where the file gives one. */
  readonly rates: readonly { readonly baud: number; readonly maxResponseBits: number | undefined }[];
  /** The shortest time between two polls. */
  readonly minIntervalUs: number;
  readonly features: GsdFeatures;
  readonly limits: GsdLimits;
  readonly modules: readonly GsdModule[];
  readonly slots: readonly GsdSlot[];
  /** The parameters of the device as a whole. */
  readonly parameters: readonly GsdParameter[];
  /** What was odd in the file, as `file:line: message`. */
  readonly warnings: readonly string[];
  /** @internal */
  readonly block: ParameterBlock;
  /** @internal The number that the vendor gives the first slot. */
  readonly firstSlot: number;
  /** For `describeDiagnosis`. */
  readonly diagnosisTexts: DiagnosisTexts;
}

export interface GsdFeatures {
  readonly autoBaud: boolean;
  readonly sync: boolean;
  readonly freeze: boolean;
  readonly setAddress: boolean;
  /** It can count its watchdog in steps of 1 ms. */
  readonly fineWatchdog: boolean;
  readonly failSafe: boolean;
  readonly failSafeRequired: boolean;
  readonly dpv1: boolean;
  /** It needs class 1 records or alarms, and so a master that switches DP-V1 on. */
  readonly dpv1Required: boolean;
  /** DP-V1 read and write for the master that exchanges data. */
  readonly class1Records: boolean;
  /** DP-V1 read and write for any master. */
  readonly class2Records: boolean;
  /** I&M0 */
  readonly identification: boolean;
}

/** A limit that the file leaves out is `undefined`. */
export interface GsdLimits {
  readonly modules: number | undefined;
  readonly inputBytes: number | undefined;
  readonly outputBytes: number | undefined;
  /** Inputs and outputs together. */
  readonly dataBytes: number | undefined;
  readonly parameterBytes: number | undefined;
  readonly diagnosisBytes: number | undefined;
}

export interface GsdModule {
  /** What to choose it by: its name, with ` #2` and so on where an earlier module has the same one. */
  readonly id: string;
  readonly name: string;
  readonly info: string;
  readonly config: Uint8Array;
  readonly inputBytes: number;
  readonly outputBytes: number;
  /** Part of every configuration. */
  readonly preset: boolean;
  readonly parameters: readonly GsdParameter[];
  /** @internal The module's own block, then the PROFIsafe one if it has any. */
  readonly blocks: readonly ParameterBlock[];
  /** @internal The number by which slots know it. */
  readonly reference: number | undefined;
  /** @internal How many identifiers its configuration has. A diagnosis counts these, not modules. */
  readonly identifiers: number;
  /** @internal */
  readonly channelErrors: Readonly<Record<number, string>>;
}

export interface GsdSlot {
  readonly number: number;
  readonly name: string;
  readonly modules: readonly GsdModule[];
  readonly defaultModule: GsdModule | undefined;
}

export interface GsdParameter {
  /** What to set it by: its name, with ` #2` and so on where an earlier one beside it has the same name. */
  readonly id: string;
  readonly name: string;
  readonly defaultValue: number;
  readonly allowed: readonly Range[];
  /** The names of its values. */
  readonly texts: ReadonlyMap<number, string>;
  /** @internal In its block. */
  readonly offset: number;
  /** @internal */
  readonly type: ParameterType;
}

/** A field of `bits` bits, from `firstBit` up, in a big-endian number of `bytes` bytes. */
export interface ParameterType {
  readonly bytes: number;
  readonly firstBit: number;
  readonly bits: number;
  readonly signed: boolean;
}

export interface ParameterBlock {
  readonly constants: Uint8Array;
  readonly parameters: readonly GsdParameter[];
  /** Why its bytes cannot be known. */
  readonly fault: { readonly line: number; readonly message: string } | undefined;
}
