// Age of Information in one 802.11 cell, on ns-3.37: an access point, and stations that all hear
// each other at a constant rate. `ns3.py` builds and runs it. It prints one line of JSON.

#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/traffic-control-module.h"
#include "ns3/wifi-module.h"

#include <ctime>
#include <deque>
#include <map>
#include <set>
#include <sstream>

using namespace ns3;

const uint32_t MAGIC = 0x41704921;
const uint32_t CHUNK_BYTES = 1024;
const uint32_t QUEUE_SAMPLES = 100;
const uint16_t BASE_PORT = 5000;
const uint16_t FIRST_SOURCE_PORT = 6000;
const double START = 1.5; // s; the stations have associated by then
const double POLL_TIMEOUT = 0.020;

struct Options {
    std::string sources = "2x150@5000";
    std::string phy = "a54";
    uint32_t width = 20;
    uint32_t streams = 1;
    std::string mode = "newest";
    std::string policy = "age";
    uint32_t grant = 1;
    double turnaroundUs = 0;
    double loss = 0;
    bool oneRadio = false;
    bool stagger = false;
    double warmup = 1;
    double seconds = 5;
    uint32_t seed = 1;
} options;

// The first bytes of a chunk's payload, so it takes no air time of its own.
struct Head {
    uint32_t magic, source;
    int32_t update;
    uint32_t index, poll, isLast;
};

// Asks for the chunks of `update` from `index` on. -1 is the newest.
struct Poll {
    uint32_t source, id;
    int32_t update;
    uint32_t index;
};

struct Source {
    uint32_t bytes, chunks, station;
    double period, phase, weight;
    Ptr<Socket> socket;

    // At the station.
    int handed = -1;
    // By update and index. A count would not do: ns-3 reports some dropped frames twice.
    std::set<std::pair<int, uint32_t>> inRadio;
    std::deque<int> queue;
    uint32_t nextChunk = 0;

    // At the base station.
    int have = -1, open = -1;
    uint32_t needed = 0;
    std::map<int, std::set<uint32_t>> parts;
    double bookedUntil = 0, area = 0;
};

std::vector<Source> sources;
std::vector<Ipv4Address> stationAddresses;
Ptr<Socket> base;
EventId nextDecision;
uint32_t pollId = 0;
long chunksReceived = 0;

double Clock() { return Simulator::Now().GetSeconds(); }
double MeasuredFrom() { return START + options.warmup; }

double SampledAt(const Source& source, int update) {
    return update < 0 ? START : START + source.phase + update * source.period;
}

int Newest(const Source& source) {
    return std::floor((Clock() - START - source.phase) / source.period + 1e-5);
}

// ---- The stations

void Send(uint32_t id, int update, uint32_t index, uint32_t poll = 0, bool isLast = false) {
    Source& source = sources[id];
    uint8_t data[CHUNK_BYTES] = {};
    Head head{MAGIC, id, update, index, poll, isLast};
    memcpy(data, &head, sizeof head);
    source.inRadio.insert({update, index});
    uint32_t bytes = std::min(CHUNK_BYTES, source.bytes - index * CHUNK_BYTES);
    source.socket->Send(Create<Packet>(data, bytes));
}

// Hands the radio whatever the mode allows.
void Feed(uint32_t id) {
    Source& source = sources[id];
    uint32_t depth = options.phy[1] == 'c' || options.phy[0] == 'n' ? 128 : 4;
    if (options.mode == "sat") {
        while (source.inRadio.size() < depth) Send(id, ++source.handed, 0);
    } else if (options.mode == "newest") {
        if (!source.inRadio.empty() || Newest(source) <= source.handed) return;
        source.handed = Newest(source);
        for (uint32_t index = 0; index < source.chunks; index++) Send(id, source.handed, index);
    } else if (options.mode == "fifo") {
        while (source.inRadio.size() < depth && !source.queue.empty()) {
            Send(id, source.queue.front(), source.nextChunk);
            if (++source.nextChunk == source.chunks) {
                source.nextChunk = 0;
                source.queue.pop_front();
            }
        }
    }
}

void Sample(uint32_t id, int update) {
    Source& source = sources[id];
    bool hasRoom = source.queue.size() + source.inRadio.size() / source.chunks < QUEUE_SAMPLES;
    if (options.mode == "fifo" && hasRoom) source.queue.push_back(update);
    Feed(id);
    Simulator::Schedule(Seconds(SampledAt(source, update + 1) - Clock()), &Sample, id, update + 1);
}

void LeftRadio(Ptr<const WifiMpdu> frame) {
    const uint32_t headers = 8 + 20 + 8; // LLC, IPv4 and UDP
    uint8_t data[headers + sizeof(Head)];
    if (!frame->GetHeader().IsData()) return;
    if (frame->GetPacket()->CopyData(data, sizeof data) < sizeof data) return;
    Head head;
    memcpy(&head, data + headers, sizeof head);
    if (head.magic != MAGIC) return;
    sources[head.source].inRadio.erase({head.update, head.index});
    if (options.mode != "poll") Simulator::ScheduleNow(&Feed, head.source);
}

void Dropped(WifiMacDropReason, Ptr<const WifiMpdu> frame) { LeftRadio(frame); }

void Answer(Poll poll) {
    Source& source = sources[poll.source];
    int update = poll.update >= 0 ? poll.update : Newest(source);
    uint32_t end = source.chunks;
    if (options.grant > 0) end = std::min(end, poll.index + options.grant);
    for (uint32_t index = poll.index; index < end; index++)
        Send(poll.source, update, index, poll.id, index + 1 == end);
}

void AtStation(Ptr<Socket> socket) {
    while (Ptr<Packet> packet = socket->Recv()) {
        Poll poll;
        packet->CopyData((uint8_t*)&poll, sizeof poll);
        Simulator::Schedule(Seconds(options.turnaroundUs / 1e6), &Answer, poll);
    }
}

// ---- The base station

double Score(const Source& source) {
    double have = SampledAt(source, source.have);
    if (options.policy == "age") return Clock() - have;
    double gain = SampledAt(source, Newest(source)) - have;
    return source.weight * gain / (source.chunks - source.needed);
}

// It knows when each source samples, as freshnet's does, so no poll comes back empty.
void Decide() {
    int best = -1;
    double top = -1, wake = 1e18;
    for (uint32_t id = 0; id < sources.size(); id++) {
        const Source& source = sources[id];
        if (Newest(source) <= source.have) {
            wake = std::min(wake, SampledAt(source, source.have + 1));
        } else if (Score(source) > top + 1e-12) {
            top = Score(source);
            best = id;
        }
    }
    if (best < 0) {
        nextDecision = Simulator::Schedule(Seconds(wake - Clock()), &Decide);
        return;
    }
    const Source& source = sources[best];
    Poll poll{(uint32_t)best, ++pollId, source.open, source.needed};
    InetSocketAddress address(stationAddresses[source.station], FIRST_SOURCE_PORT + best);
    base->SendTo(Create<Packet>((uint8_t*)&poll, sizeof poll), 0, address);
    nextDecision = Simulator::Schedule(Seconds(POLL_TIMEOUT), &Decide);
}

// Adds the area under the sawtooth up to now.
void Book(Source& source) {
    double sampled = SampledAt(source, source.have);
    double first = std::max(source.bookedUntil, MeasuredFrom()) - sampled, last = Clock() - sampled;
    if (last > first) source.area += (last * last - first * first) / 2;
    source.bookedUntil = Clock();
}

void Reassemble(Source& source, const Head& head) {
    auto& parts = source.parts[head.update];
    parts.insert(head.index);
    if (source.open < 0) source.open = head.update;
    while (head.update == source.open && parts.count(source.needed)) source.needed++;
    if (parts.size() < source.chunks) return;
    Book(source);
    source.have = head.update;
    source.open = -1;
    source.needed = 0;
    source.parts.erase(source.parts.begin(), source.parts.upper_bound(head.update));
}

void AtBase(Ptr<Socket> socket) {
    while (Ptr<Packet> packet = socket->Recv()) {
        Head head;
        packet->CopyData((uint8_t*)&head, sizeof head);
        chunksReceived += Clock() >= MeasuredFrom();
        if (options.mode == "sat") continue;
        if (head.update > sources[head.source].have) Reassemble(sources[head.source], head);
        if (options.mode == "poll" && head.poll == pollId) {
            // The time-out runs from the grant's latest chunk.
            double wait = head.isLast ? options.turnaroundUs / 1e6 : POLL_TIMEOUT;
            nextDecision.Cancel();
            nextDecision = Simulator::Schedule(Seconds(wait), &Decide);
        }
    }
}

// ---- The cell

void ReadOptions(int argc, char** argv) {
    CommandLine flags;
    flags.AddValue("sources", "COUNTxBYTES@HZ[wWEIGHT],...", options.sources);
    flags.AddValue("phy", "a6 to a54 by Mbit/s; n0 to n15, or ac0 to ac9, by MCS", options.phy);
    flags.AddValue("width", "MHz", options.width);
    flags.AddValue("streams", "spatial streams", options.streams);
    flags.AddValue("mode", "poll, newest, fifo, or sat to always have a frame", options.mode);
    flags.AddValue("policy", "age, or gain: weight x age removed / chunks left", options.policy);
    flags.AddValue("grant", "chunks for one poll; 0 is the whole update", options.grant);
    flags.AddValue("turnaround_us", "in the program, at each end", options.turnaroundUs);
    flags.AddValue("loss", "the chance that the access point loses a frame", options.loss);
    flags.AddValue("one_radio", "all sources on one station", options.oneRadio);
    flags.AddValue("stagger", "random phases", options.stagger);
    flags.AddValue("warmup", "s", options.warmup);
    flags.AddValue("seconds", "s measured", options.seconds);
    flags.AddValue("seed", "ns-3's run number", options.seed);
    flags.Parse(argc, argv);
}

void MakeSources() {
    auto uniform = CreateObject<UniformRandomVariable>();
    std::stringstream list(options.sources);
    for (std::string item; std::getline(list, item, ',');) {
        unsigned count, bytes;
        double hertz, weight = 1;
        int fields = sscanf(item.c_str(), "%ux%u@%lfw%lf", &count, &bytes, &hertz, &weight);
        NS_ABORT_MSG_IF(fields < 3, "cannot read the source " << item);
        NS_ABORT_MSG_IF((bytes - 1) % CHUNK_BYTES + 1 < sizeof(Head), "a chunk needs 24 bytes");
        while (count--) {
            Source source;
            source.bytes = bytes;
            source.chunks = (bytes + CHUNK_BYTES - 1) / CHUNK_BYTES;
            source.station = options.oneRadio ? 0 : sources.size();
            source.period = 1 / hertz;
            source.phase = options.stagger ? uniform->GetValue(0, source.period) : 0;
            source.weight = weight;
            sources.push_back(source);
        }
    }
}

std::pair<WifiStandard, std::string> StandardAndMode() {
    const std::string& phy = options.phy;
    if (phy[1] == 'c') return {WIFI_STANDARD_80211ac, "VhtMcs" + phy.substr(2)};
    if (phy[0] == 'n') return {WIFI_STANDARD_80211n, "HtMcs" + phy.substr(1)};
    return {WIFI_STANDARD_80211a, "OfdmRate" + phy.substr(1) + "Mbps"};
}

// Returns the access point's device, and those of the stations.
std::pair<NetDeviceContainer, NetDeviceContainer> InstallWifi(NodeContainer accessPoint,
                                                              NodeContainer stations) {
    // All are in one place and equally strong: no hidden station, no capture and no noise errors.
    MobilityHelper().Install(NodeContainer(accessPoint, stations));
    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss("ns3::FixedRssLossModel", "Rss", DoubleValue(-45));
    YansWifiPhyHelper radio;
    radio.SetChannel(channel.Create());
    radio.Set("ChannelSettings",
              StringValue("{0, " + std::to_string(options.width) + ", BAND_5GHZ, 0}"));
    for (auto key : {"Antennas", "MaxSupportedTxSpatialStreams", "MaxSupportedRxSpatialStreams"})
        radio.Set(key, UintegerValue(options.streams));
    auto [standard, mode] = StandardAndMode();
    WifiHelper wifi;
    wifi.SetStandard(standard);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", StringValue(mode),
                                 "ControlMode", StringValue("OfdmRate24Mbps"));
    WifiMacHelper mac;
    mac.SetType("ns3::ApWifiMac");
    NetDeviceContainer first = wifi.Install(radio, mac, accessPoint);
    mac.SetType("ns3::StaWifiMac", "MaxMissedBeacons", UintegerValue(100000));
    return {first, wifi.Install(radio, mac, stations)};
}

Ptr<Socket> Listen(Ptr<Node> node, uint16_t port, void (*receive)(Ptr<Socket>)) {
    auto socket = Socket::CreateSocket(node, UdpSocketFactory::GetTypeId());
    socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), port));
    socket->SetRecvCallback(MakeCallback(receive));
    return socket;
}

void BuildCell() {
    NodeContainer accessPoint(1), stations(options.oneRadio ? 1 : sources.size());
    NetDeviceContainer baseDevice, devices;
    std::tie(baseDevice, devices) = InstallWifi(accessPoint, stations);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.Install(NodeContainer(accessPoint, stations));
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.0.0");
    auto baseInterface = addresses.Assign(baseDevice);
    auto interfaces = addresses.Assign(devices);
    TrafficControlHelper().Uninstall(devices);
    auto macOf = [=](uint32_t i) { return DynamicCast<WifiNetDevice>(devices.Get(i))->GetMac(); };
    for (uint32_t i = 0; i < devices.GetN(); i++) {
        stationAddresses.push_back(interfaces.GetAddress(i));
        macOf(i)->TraceConnectWithoutContext("AckedMpdu", MakeCallback(&LeftRadio));
        macOf(i)->TraceConnectWithoutContext("DroppedMpdu", MakeCallback(&Dropped));
    }
    // This waits for association, which flushes the ARP caches.
    Simulator::Schedule(Seconds(START - 0.01), [=] {
        for (uint32_t i = 0; i < devices.GetN(); i++)
            NS_ABORT_MSG_IF(!DynamicCast<StaWifiMac>(macOf(i))->IsAssociated(), "not associated");
        NeighborCacheHelper().PopulateNeighborCache(baseInterface);
        NeighborCacheHelper().PopulateNeighborCache(interfaces);
        if (options.loss > 0) {
            auto errors = CreateObject<RateErrorModel>();
            errors->SetUnit(RateErrorModel::ERROR_UNIT_PACKET);
            errors->SetRate(options.loss);
            auto phy = DynamicCast<WifiNetDevice>(baseDevice.Get(0))->GetPhy();
            phy->SetPostReceptionErrorModel(errors);
        }
    });
    base = Listen(accessPoint.Get(0), BASE_PORT, &AtBase);
    for (uint32_t id = 0; id < sources.size(); id++) {
        Source& source = sources[id];
        source.socket = Listen(stations.Get(source.station), FIRST_SOURCE_PORT + id, &AtStation);
        source.socket->Connect(InetSocketAddress(baseInterface.GetAddress(0), BASE_PORT));
        if (options.mode == "sat") Simulator::Schedule(Seconds(START + 1e-3 * id), &Feed, id);
        else if (options.mode != "poll")
            Simulator::Schedule(Seconds(SampledAt(source, 0)), &Sample, id, 0);
    }
    if (options.mode == "poll") Simulator::Schedule(Seconds(START), &Decide);
}

int main(int argc, char** argv) {
    ReadOptions(argc, argv);
    RngSeedManager::SetRun(options.seed);
    MakeSources();
    BuildCell();
    // Building the cell and joining it are not timed.
    std::clock_t started = 0;
    Simulator::Schedule(Seconds(START), [&] { started = std::clock(); });
    Simulator::Stop(Seconds(MeasuredFrom() + options.seconds));
    Simulator::Run();
    double cpuSeconds = double(std::clock() - started) / CLOCKS_PER_SEC;

    double weightedAge = 0;
    std::ostringstream phases;
    for (Source& source : sources) {
        Book(source);
        weightedAge += source.weight * source.area / options.seconds / sources.size();
        if (options.stagger)
            phases << (&source == &sources[0] ? "" : " ") << long(source.phase * 1e6);
    }
    WifiMode mode(StandardAndMode().second);
    std::cout << "{\"mbit_s\": " << mode.GetDataRate(options.width, 800, options.streams) / 1e6
              << ", \"weighted_age_ms\": " << weightedAge * 1e3
              << ", \"us_per_chunk\": " << options.seconds * 1e6 / std::max(1L, chunksReceived)
              << ", \"phases_us\": \"" << phases.str() << "\""
              << ", \"cpu_seconds\": " << cpuSeconds << "}" << std::endl;
    // Tearing the cell down takes long, and serves nothing.
    std::_Exit(0);
}
