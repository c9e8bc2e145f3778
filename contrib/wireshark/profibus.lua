-- A Wireshark dissector for PROFIBUS FDL and DP, one frame a packet, as `profibus sniff --pcap` writes them.
-- It takes link type 147 (USER0), and link type 257 in a Wireshark that knows that type.
-- Bits are taken apart by arithmetic, because Wireshark's Lua versions share no bit operators.

local profibus = Proto("profibus", "PROFIBUS")

local SD1, SD2, SD3, SD4, SC, END_DELIMITER = 0x10, 0x68, 0xa2, 0xdc, 0xe5, 0x16
local TYPES = { [SD1] = "SD1", [SD2] = "SD2", [SD3] = "SD3", [SD4] = "Token", [SC] = "Short acknowledgement" }
local LENGTHS = { [SD1] = 6, [SD3] = 14, [SD4] = 3, [SC] = 1 }
local REQUESTS = {
  [3] = "SDA low", [4] = "SDN low", [5] = "SDA high", [6] = "SDN high", [7] = "SRD multicast",
  [9] = "FDL status", [12] = "SRD low", [13] = "SRD high", [14] = "Ident",
}
local RESPONSES = {
  [0] = "OK", [1] = "User error (UE)", [2] = "No resources (RR)", [3] = "SAP not active (RS)",
  [8] = "Data (DL)", [9] = "No data (NR)", [10] = "Urgent data (DH)",
  [12] = "Data, request not taken (RDL)", [13] = "Urgent data, request not taken (RDH)",
}
local STATION_TYPES = { [0] = "Slave", [1] = "Master, not ready", [2] = "Master, ready", [3] = "Master in the ring" }
local SERVICES = {
  [49] = "DP-V1 class 2", [51] = "DP-V1 class 1", [55] = "Set_Slave_Add", [56] = "Rd_Inp", [57] = "Rd_Outp",
  [58] = "Global_Control", [59] = "Get_Cfg", [60] = "Slave_Diag", [61] = "Set_Prm", [62] = "Chk_Cfg",
}
local CLASS_2_MASTER_SAP = 50
local DPV1_FUNCTIONS = {
  [0x48] = "Idle", [0x56] = "Resource", [0x57] = "Initiate", [0x58] = "Abort", [0x5c] = "Alarm acknowledgement",
  [0x5e] = "Read", [0x5f] = "Write", [0xd7] = "Initiate refused", [0xdc] = "Alarm acknowledgement refused",
  [0xde] = "Read refused", [0xdf] = "Write refused",
}

local fields = {}
local function define(kind, name, ...)
  fields[name] = ProtoField[kind]("profibus." .. name, ...)
end

define("uint8", "type", "Frame type", base.HEX, TYPES)
define("uint8", "le", "Length (LE)", base.DEC)
define("uint8", "da", "Destination", base.DEC, nil, 0x7f)
define("uint8", "sa", "Source", base.DEC, nil, 0x7f)
define("uint8", "address", "Source or destination", base.DEC, nil, 0x7f)
define("uint8", "fc", "Function code", base.HEX)
define("uint8", "request", "Request", base.DEC, REQUESTS, 0x0f)
define("uint8", "response", "Response", base.DEC, RESPONSES, 0x0f)
define("uint8", "fcb", "Frame count bit", base.DEC, nil, 0x20)
define("uint8", "fcv", "Frame count valid", base.DEC, nil, 0x10)
define("uint8", "station_type", "Station type", base.DEC, STATION_TYPES, 0x30)
define("uint8", "dsap", "Destination SAP", base.DEC, nil, 0x3f)
define("uint8", "ssap", "Source SAP", base.DEC, nil, 0x3f)
define("uint8", "segment", "Segment address", base.DEC, nil, 0x3f)
define("bytes", "data", "Data")
define("uint8", "fcs", "Checksum (FCS)", base.HEX)
define("string", "service", "Service")
define("uint16", "ident", "Ident number", base.HEX)
define("uint8", "group", "Groups", base.HEX)
define("uint8", "prm.watchdog1", "Watchdog factor 1", base.DEC)
define("uint8", "prm.watchdog2", "Watchdog factor 2", base.DEC)
define("uint8", "prm.min_tsdr", "min TSDR", base.DEC)
define("bytes", "prm.user", "User parameters")
define("uint8", "diag.master", "Owning master", base.DEC)
define("bytes", "diag.blocks", "Extended diagnosis")
define("uint8", "new_address", "New address", base.DEC)
define("uint8", "dpv1.function", "Function", base.HEX, DPV1_FUNCTIONS)
define("uint8", "dpv1.slot", "Slot", base.DEC)
define("uint8", "dpv1.index", "Index", base.DEC)
define("uint8", "dpv1.length", "Length", base.DEC)
define("uint8", "dpv1.error", "Error code", base.HEX)

-- Each flag is { byte, mask, field, label }.
local function flags(prefix, list)
  for _, flag in ipairs(list) do
    flag[3] = prefix .. flag[3]
    define("bool", flag[3], flag[4], 8, nil, flag[2])
  end
  return list
end

local PARAMETER_FLAGS = flags("prm.", {
  { 0, 0x80, "lock", "Lock" }, { 0, 0x40, "unlock", "Unlock" }, { 0, 0x20, "sync", "Sync" },
  { 0, 0x10, "freeze", "Freeze" }, { 0, 0x08, "watchdog", "Watchdog on" },
})
local CONTROL_FLAGS = flags("control.", {
  { 0, 0x02, "clear", "Clear" }, { 0, 0x04, "unfreeze", "Unfreeze" }, { 0, 0x08, "freeze", "Freeze" },
  { 0, 0x10, "unsync", "Unsync" }, { 0, 0x20, "sync", "Sync" },
})
local DIAGNOSIS_FLAGS = flags("diag.", {
  { 0, 0x01, "missing", "Missing" }, { 0, 0x02, "not_ready", "Not ready" },
  { 0, 0x04, "config_fault", "Configuration fault" }, { 0, 0x08, "extended", "Extended diagnosis" },
  { 0, 0x10, "not_supported", "Not supported" }, { 0, 0x20, "invalid_reply", "Invalid reply" },
  { 0, 0x40, "parameter_fault", "Parameter fault" }, { 0, 0x80, "locked", "Locked by another master" },
  { 1, 0x01, "wants_parameters", "Wants parameters" }, { 1, 0x02, "static", "Static diagnosis" },
  { 1, 0x08, "watchdog", "Watchdog on" }, { 1, 0x10, "frozen", "Frozen" }, { 1, 0x20, "sync", "Sync" },
  { 1, 0x80, "deactivated", "Deactivated" }, { 2, 0x80, "overflow", "Overflow" },
})

local registered = {}
for _, field in pairs(fields) do table.insert(registered, field) end
profibus.fields = registered

local broken = ProtoExpert.new("profibus.broken", "Broken frame", expert.group.MALFORMED, expert.severity.ERROR)
profibus.experts = { broken }

local function has(byte, mask)
  return math.floor(byte / mask) % 2 == 1
end

-- Adds the flags to the tree, and gives the labels of those that are set.
local function add_flags(tree, data, list)
  local set = {}
  for _, flag in ipairs(list) do
    local byte = data:range(flag[1], 1)
    tree:add(fields[flag[3]], byte)
    if has(byte:uint(), flag[2]) then table.insert(set, flag[4]) end
  end
  return table.concat(set, ", ")
end

-- Adds the fields that the data is long enough for. Each is { field, offset, length }; no length means the rest.
local function add_parts(tree, data, parts)
  for _, part in ipairs(parts) do
    local length = part[3] or data:len() - part[2]
    if length > 0 and part[2] + length <= data:len() then tree:add(fields[part[1]], data:range(part[2], length)) end
  end
end

local function dissect_dp(tree, service, request, data)
  if service == "Set_Prm" and request then
    local words = add_flags(tree, data, PARAMETER_FLAGS)
    add_parts(tree, data, {
      { "prm.watchdog1", 1, 1 }, { "prm.watchdog2", 2, 1 }, { "prm.min_tsdr", 3, 1 },
      { "ident", 4, 2 }, { "group", 6, 1 }, { "prm.user", 7 },
    })
    return words
  elseif service == "Slave_Diag" and not request and data:len() >= 6 then
    local words = add_flags(tree, data, DIAGNOSIS_FLAGS)
    add_parts(tree, data, { { "diag.master", 3, 1 }, { "ident", 4, 2 }, { "diag.blocks", 6 } })
    return words
  elseif service == "Global_Control" and request then
    local words = add_flags(tree, data, CONTROL_FLAGS)
    add_parts(tree, data, { { "group", 1, 1 } })
    return words
  elseif service == "Set_Slave_Add" and request then
    add_parts(tree, data, { { "new_address", 0, 1 }, { "ident", 1, 2 } })
  elseif service:find("^DP%-V1") then
    local code = data:range(0, 1):uint()
    add_parts(tree, data, { { "dpv1.function", 0, 1 } })
    if code == 0x5e or code == 0x5f then
      add_parts(tree, data, { { "dpv1.slot", 1, 1 }, { "dpv1.index", 2, 1 }, { "dpv1.length", 3, 1 } })
    elseif code >= 0x80 then
      add_parts(tree, data, { { "dpv1.error", 2, 1 } })
    end
    return DPV1_FUNCTIONS[code]
  end
end

-- The DP service of a frame, which its two SAPs and its function decide.
local function service_of(request, code, dsap, ssap)
  local slave_sap, master_sap = dsap, ssap
  if not request then slave_sap, master_sap = ssap, dsap end
  if master_sap == CLASS_2_MASTER_SAP then return SERVICES[49] end
  if slave_sap then return SERVICES[slave_sap] end
  if master_sap then return nil end
  if request then return (code == 7 or code == 12 or code == 13) and "Data_Exchange" or nil end
  return (code == 8 or code == 10) and "Data_Exchange" or nil
end

local function add_addresses(tvb, pinfo, tree, at)
  tree:add(fields.da, tvb(at, 1))
  tree:add(fields.sa, tvb(at + 1, 1))
  tree:add(fields.address, tvb(at, 1)):set_hidden()
  tree:add(fields.address, tvb(at + 1, 1)):set_hidden()
  pinfo.cols.dst = tostring(tvb(at, 1):uint() % 128)
  pinfo.cols.src = tostring(tvb(at + 1, 1):uint() % 128)
end

-- Why this packet is not one whole frame, if it is not.
local function fault_of(tvb)
  local size = tvb:len()
  if size == 0 or size < tvb:reported_len() then return "cut short or damaged on the wire" end
  local delimiter = tvb(0, 1):uint()
  if not TYPES[delimiter] then return "no start delimiter" end
  local length, head = LENGTHS[delimiter], 1
  if delimiter == SD2 then
    if size < 4 then return "cut short" end
    local counted = tvb(1, 1):uint()
    if counted ~= tvb(2, 1):uint() then return "the two length bytes differ" end
    if tvb(3, 1):uint() ~= SD2 then return "wrong second start delimiter" end
    if counted < 3 or counted > 249 then return "length out of range" end
    length, head = counted + 6, 4
  end
  if size ~= length then return size < length and "cut short" or "bytes after the end" end
  if delimiter == SC then return nil end
  if delimiter == SD4 then return (tvb(1, 1):uint() > 126 or tvb(2, 1):uint() > 126) and "impossible address" or nil end
  if tvb(size - 1, 1):uint() ~= END_DELIMITER then return "wrong end delimiter" end
  local sum = 0
  for at = head, size - 3 do sum = sum + tvb(at, 1):uint() end
  if sum % 256 ~= tvb(size - 2, 1):uint() then return "wrong checksum" end
  if tvb(head + 1, 1):uint() % 128 == 127 then return "impossible address" end
end

-- Gives the frame's summary, or nothing and a fault.
local function dissect_data_frame(tvb, pinfo, tree, head)
  add_addresses(tvb, pinfo, tree, head)
  local fc = tvb(head + 2, 1)
  local request, code = has(fc:uint(), 0x40), fc:uint() % 16
  local fc_tree = tree:add(fields.fc, fc)
  for _, name in ipairs(request and { "fcb", "fcv", "request" } or { "station_type", "response" }) do
    fc_tree:add(fields[name], fc)
  end

  local at, data_end, saps = head + 3, tvb:len() - 2, {}
  for side, name in ipairs({ "dsap", "ssap" }) do
    local last = tvb(head + side - 1, 1):uint()
    while has(last, 0x80) do
      if at == data_end or saps[name] then return nil, "malformed address extension" end
      last = tvb(at, 1):uint()
      tree:add(fields[has(last, 0x40) and "segment" or name], tvb(at, 1))
      if not has(last, 0x40) then saps[name] = last % 64 end
      at = at + 1
    end
  end

  local summary = (request and REQUESTS or RESPONSES)[code] or ("Function " .. code)
  local service = service_of(request, code, saps.dsap, saps.ssap)
  if service then
    tree:add(fields.service, service):set_generated()
    summary = service .. (request and " request" or " reply")
  end
  if at < data_end then
    local data = tvb(at, data_end - at)
    local data_tree = tree:add(fields.data, data)
    local words = service and dissect_dp(data_tree, service, request, data)
    if words and words ~= "" then summary = summary .. ": " .. words end
  end
  tree:add(fields.fcs, tvb(data_end, 1))
  return summary
end

local function dissect_frame(tvb, pinfo, tree)
  local fault = fault_of(tvb)
  if fault then return nil, fault end
  local delimiter = tvb(0, 1):uint()
  tree:add(fields.type, tvb(0, 1))
  if delimiter == SD4 then add_addresses(tvb, pinfo, tree, 1) end
  if delimiter == SD4 or delimiter == SC then return TYPES[delimiter] end
  if delimiter == SD2 then tree:add(fields.le, tvb(1, 1)) end
  return dissect_data_frame(tvb, pinfo, tree, delimiter == SD2 and 4 or 1)
end

function profibus.dissector(tvb, pinfo, root)
  pinfo.cols.protocol = "PROFIBUS"
  local tree = root:add(profibus, tvb())
  local summary, fault = dissect_frame(tvb, pinfo, tree)
  if fault then
    summary = "Broken frame: " .. fault
    tree:add_proto_expert_info(broken, summary)
  end
  pinfo.cols.info = summary
  return tvb:len()
end

local encapsulations = DissectorTable.get("wtap_encap")
encapsulations:add(wtap_encaps.USER0, profibus)
if wtap_encaps.PROFIBUS_DL then encapsulations:add(wtap_encaps.PROFIBUS_DL, profibus) end
