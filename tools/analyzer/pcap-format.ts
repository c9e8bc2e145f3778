/** LINKTYPE_PROFIBUS_DL: one frame a packet, with nothing added. */
export const LINK_PROFIBUS = 257;
/** LINKTYPE_USER0, with the same content, for a Wireshark that does not know 257. */
export const LINK_USER0 = 147;
export type LinkType = typeof LINK_PROFIBUS | typeof LINK_USER0;

export const MAGIC_MICROSECONDS = 0xa1b2c3d4;
export const MAGIC_NANOSECONDS = 0xa1b23c4d;
export const FILE_HEADER_LENGTH = 24;
export const RECORD_HEADER_LENGTH = 16;
export const MAX_PACKET_LENGTH = 65_535;
