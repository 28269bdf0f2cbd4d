-- A Wireshark dissector for freshnet: the files of --pcap, and live UDP traffic that has no key.
--
--   wireshark -X lua_script:contrib/freshnet.lua run.pcapng

local freshnet = Proto("freshnet", "freshnet")

local kinds = {
    [1] = "Join", [2] = "Welcome", [3] = "Refuse", [4] = "Stop", [5] = "Bye",
    [6] = "Ping", [7] = "Pong", [8] = "Knock",
    [16] = "Poll for a sample", [17] = "Poll for a chunk", [18] = "Poll with a ticket",
    [19] = "Grant", [20] = "Go", [21] = "Ack",
    [32] = "Chunk", [33] = "Nothing new", [34] = "Gone",
}

-- Each field's type, length and label.
local specs = {
    session = { "uint64", 8, "Session", base.HEX },
    counter = { "uint64", 8, "Counter" },
    kind = { "uint8", 1, "Kind", base.DEC, kinds },
    runs = { "uint16", 2, "Runs of further chunks" },
    run_first = { "uint32", 4, "First chunk of the run" },
    run_length = { "uint16", 2, "Chunks in the run" },
    poll_kind = { "uint8", 1, "Kind of poll", base.DEC, kinds },
    source = { "uint32", 4, "Source" },
    slot = { "uint64", 8, "Slot" },
    sent = { "int64", 8, "Poll sent (ns)" },
    slot_ns = { "uint64", 8, "Slot length (ns)" },
    have = { "uint64", 8, "Newest complete update" },
    since = { "uint64", 8, "Complete before slot" },
    update = { "uint64", 8, "Update" },
    wanted = { "uint64", 8, "Chunk wanted" },
    ticket = { "uint64", 8, "Ticket" },
    oldest = { "uint64", 8, "Oldest ticket in use" },
    clock = { "int64", 8, "Source's clock (ns)" },
    ready = { "uint64", 8, "Next sample from slot" },
    index = { "uint32", 4, "Chunk" },
    count = { "uint32", 4, "Chunks in the update" },
    sampled_slot = { "uint64", 8, "Sampled in slot" },
    sampled_ns = { "int64", 8, "Sampled at (ns)" },
    gap_ns = { "uint64", 8, "Time between chunks (ns)" },
    hold_ns = { "uint64", 8, "Longest hold of an ack (ns)" },
    repairs = { "uint8", 1, "Repairs lost chunks" },
    serial = { "uint64", 8, "Serial number" },
    arrived = { "uint8", 1, "Arrived" },
    checksum = { "uint32", 4, "CRC-32 so far", base.HEX },
}

local fields = { payload = ProtoField.bytes("freshnet.payload", "Payload") }
for name, spec in pairs(specs) do
    fields[name] = ProtoField[spec[1]]("freshnet." .. name, spec[3], spec[4] or base.DEC, spec[5])
end
freshnet.fields = fields

local layouts = {
    [16] = "source slot sent slot_ns have since",
    [17] = "source slot sent slot_ns update wanted",
    [18] = "source slot sent slot_ns have since ticket index oldest",
    [20] = "source sent gap_ns hold_ns repairs",
    [21] = "source serial clock arrived",
    [32] = "source slot sent clock ready update index count sampled_slot sampled_ns checksum",
    [33] = "source slot sent clock ready",
    [34] = "source slot sent clock ready update",
}

local function dissect(packet, info, root)
    if packet:len() < 19 or packet(0, 2):string() ~= "FD" then
        return false
    end
    local kind = packet(18, 1):uint()
    if not kinds[kind] then
        return false
    end
    local tree, offset, values = root:add(freshnet, packet()), 2, {}
    -- Adds the fields of these names, and returns the last, or nil if the packet is too short.
    local function read(names)
        local value
        for name in names:gmatch("%S+") do
            local length = specs[name][2]
            if offset + length > packet:len() then
                offset = packet:len()
                return nil
            end
            tree:add(fields[name], packet(offset, length))
            value = packet(offset, length):uint64()
            values[name] = tostring(value)
            offset = offset + length
        end
        return value and value:tonumber()
    end

    local layout = read("session counter kind")
    if kind == 19 then
        values.granted = 1
        for _ = 1, read("runs") or 0 do
            values.granted = values.granted + (read("run_first run_length") or 0)
        end
        layout = read("poll_kind")
    end
    read(layouts[layout] or "")
    if kind == 32 and offset < packet:len() then
        tree:add(fields.payload, packet(offset))
    end

    local summary = kinds[kind]
    for _, name in ipairs({ "source", "slot", "ticket", "update", "wanted", "index", "count", "granted", "serial", "arrived" }) do
        if values[name] then
            summary = summary .. " " .. name .. "=" .. values[name]
        end
    end
    info.cols.protocol = "freshnet"
    info.cols.info = summary
    return true
end

freshnet.dissector = dissect
freshnet:register_heuristic("udp", dissect)
-- For "Decode As", in case the system chose a port that Wireshark gives to another protocol.
DissectorTable.get("udp.port"):add_for_decode_as(freshnet)
