-- A Wireshark dissector for PacketEconomy's option: IPv4 option 158 and IPv6 hop-by-hop option 0x3E.
-- Copy it to your personal Lua plugins folder, or: wireshark -X lua_script:"$(pe dissector)"
--
-- It runs after the others, and finds the option in either IP version by itself.

local pe = Proto("pe", "PacketEconomy")
local BODY = 34

local f = {
    version = ProtoField.uint8("pe.version", "Version", base.DEC, nil, 0xF0),
    window_based = ProtoField.bool("pe.window_based", "Window-based prices", 8, nil, 0x01),
    pays_fiat = ProtoField.bool("pe.pays_fiat", "Pays in fiat money", 8, nil, 0x02),
    surrenders = ProtoField.bool("pe.surrenders", "Surrenders its fiat money", 8, nil, 0x04),
    ask_percent = ProtoField.uint24("pe.ask_percent", "Ask (%)", base.DEC, nil, 0xFFF000),
    bid_percent = ProtoField.uint24("pe.bid_percent", "Bid (%)", base.DEC, nil, 0x000FFF),
    max_value = ProtoField.double("pe.max_value", "Maximum value"),
    delay_cost = ProtoField.double("pe.delay_cost", "Cost of delay (a second)"),
    hard_deadline = ProtoField.bool("pe.hard_deadline", "Hard deadline"),
    exponent = ProtoField.double("pe.exponent", "Exponent of the cost"),
    deadline_ms = ProtoField.double("pe.deadline_ms", "Deadline (ms)"),
    budget = ProtoField.double("pe.budget", "Budget"),
    price = ProtoField.double("pe.price", "Last price"),
    fiat = ProtoField.double("pe.fiat", "Fiat money"),
    delay_ms = ProtoField.double("pe.delay_ms", "Delay so far (ms)"),
}
pe.fields = f

local malformed = ProtoExpert.new(
    "pe.malformed", "Wrong length, version or curve", expert.group.MALFORMED, expert.severity.WARN)
pe.experts = { malformed }

local ipv4_header = Field.new("ip.hdr_len")
local hop_by_hop = Field.new("ipv6.hopopts")

local function is_known(body)
    local version, curve = body:bitfield(0, 4), body(11, 1):uint()
    local reserved = body:bitfield(4, 1)
    return reserved == 0 and (version == 1 or version == 2 and (curve == 0 or curve > 10))
end

-- Version 2 gives the cost's last byte to the curve.
local function show_cost(item, body)
    if body:bitfield(0, 4) == 1 then
        item:add(f.delay_cost, body(8, 4), body(8, 4):float())
        return
    end
    item:add(f.delay_cost, body(8, 3), (Struct.unpack(">f", body(8, 3):bytes():raw() .. "\0")))
    local curve = body(11, 1)
    if curve:uint() == 0 then
        item:add(f.hard_deadline, curve, true)
    else
        item:add(f.exponent, curve, curve:uint() / 10)
    end
end

local function show(tvb, tree, at, size)
    local item = tree:add(pe, tvb(at, math.min(size, tvb:len() - at)))
    if size ~= BODY + 2 or at + size > tvb:len() or not is_known(tvb(at + 2, BODY)) then
        item:add_proto_expert_info(malformed)
        return
    end
    local body = tvb(at + 2, BODY)
    for _, name in ipairs({ "version", "window_based", "pays_fiat", "surrenders" }) do
        item:add(f[name], body(0, 1))
    end
    item:add(f.ask_percent, body(1, 3))
    item:add(f.bid_percent, body(1, 3))
    local function money(field, offset)
        item:add(field, body(offset, 4), body(offset, 4):int() / 1000)
    end
    local function time(field, offset)
        item:add(field, body(offset, 5), body(offset, 5):uint64():tonumber() / 1e6)
    end
    money(f.max_value, 4)
    show_cost(item, body)
    time(f.deadline_ms, 12)
    money(f.budget, 17)
    money(f.price, 21)
    money(f.fiat, 25)
    time(f.delay_ms, 29)
    item:append_text(string.format(", budget %.3f", body(17, 4):int() / 1000))
end

local function walk(tvb, tree, at, stop, ipv4)
    stop = math.min(stop, tvb:len())
    while at + 1 < stop do
        local kind = tvb(at, 1):uint()
        local size = tvb(at + 1, 1):uint() + (ipv4 and 0 or 2)
        if kind == (ipv4 and 1 or 0) then
            size = 1
        elseif ipv4 and (kind == 0 or size < 2) then
            return
        elseif kind == (ipv4 and 158 or 0x3E) then
            show(tvb, tree, at, size)
        end
        at = at + size
    end
end

function pe.dissector(tvb, _, tree)
    local four, six = ipv4_header(), hop_by_hop()
    if four then
        walk(tvb, tree, four.offset + 20, four.offset + four.value, true)
    elseif six then
        walk(tvb, tree, six.offset + 2, six.offset + six.len, false)
    end
end

register_postdissector(pe, true)
