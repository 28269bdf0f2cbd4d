//! A UDP relay on loopback that delays, repeats, drops and queues packets. The benchmarks use it too.

use std::{
    collections::BTreeMap,
    net::{SocketAddr, UdpSocket},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// It stops when it is dropped.
pub struct Relay {
    pub address: SocketAddr,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

/// Socket 0 faces the sources. Socket n + 1 faces the base station on behalf of `clients[n]`.
struct Paths {
    base: SocketAddr,
    sockets: Vec<UdpSocket>,
    clients: Vec<SocketAddr>,
}

impl Relay {
    /// `fate` is told the length of each packet in each direction, and gives the delay of each copy.
    pub fn start(
        base: SocketAddr,
        fate: impl FnMut(usize) -> Vec<Duration> + Send + 'static,
    ) -> Self {
        let paths = Paths {
            base,
            sockets: vec![socket()],
            clients: Vec::new(),
        };
        let stop = Arc::new(AtomicBool::new(false));
        Self {
            address: paths.sockets[0].local_addr().unwrap(),
            stop: stop.clone(),
            thread: Some(thread::spawn(move || relay(paths, fate, &stop))),
        }
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

/// The fate of packets on a link that carries so many chunks a second: at first, and from `change`
/// after its queue first forms. Short packets pass at once.
pub fn bottleneck(capacities: [u32; 2], change: Duration) -> impl FnMut(usize) -> Vec<Duration> {
    const BUFFER: u32 = 1000;
    let (mut free, mut filled) = (Instant::now(), None::<Instant>);
    move |length| {
        if length < 1000 {
            return vec![Duration::ZERO];
        }
        let now = Instant::now();
        let has_changed = filled.is_some_and(|filled| now >= filled + change);
        let service = Duration::from_secs(1) / capacities[usize::from(has_changed)];
        if free > now + 4 * service {
            filled.get_or_insert(now);
        }
        if free > now + BUFFER * service {
            return Vec::new();
        }
        free = free.max(now) + service;
        vec![free - now]
    }
}

fn socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_nonblocking(true).unwrap();
    rustix::net::sockopt::set_socket_recv_buffer_size(&socket, 4 << 20).unwrap();
    socket
}

fn relay(mut paths: Paths, mut fate: impl FnMut(usize) -> Vec<Duration>, stop: &AtomicBool) {
    let mut held = BTreeMap::new();
    let mut copies = 0u64;
    let mut buffer = vec![0; 65_536];
    while !stop.load(Ordering::Relaxed) {
        for inlet in 0..paths.sockets.len() {
            while let Ok((length, from)) = paths.sockets[inlet].recv_from(&mut buffer) {
                let way = paths.way_on(inlet, from);
                for delay in fate(length) {
                    copies += 1;
                    let packet = (way, buffer[..length].to_vec());
                    held.insert((Instant::now() + delay, copies), packet);
                }
            }
        }
        while let Some(entry) = held.first_entry()
            && entry.key().0 <= Instant::now()
        {
            let ((outlet, to), bytes) = entry.remove();
            let _ = paths.sockets[outlet].send_to(&bytes, to);
        }
        paths.wait(match held.first_key_value() {
            Some(((due, _), _)) => due.saturating_duration_since(Instant::now()),
            None => Duration::from_millis(20),
        });
    }
}

impl Paths {
    /// The socket from which a packet goes on, and where to.
    fn way_on(&mut self, inlet: usize, from: SocketAddr) -> (usize, SocketAddr) {
        if inlet > 0 {
            return (0, self.clients[inlet - 1]);
        }
        if !self.clients.contains(&from) {
            self.clients.push(from);
            self.sockets.push(socket());
        }
        let client = self.clients.iter().position(|&client| client == from);
        (client.unwrap() + 1, self.base)
    }

    fn wait(&self, longest: Duration) {
        let readable = |socket| PollFd::new(socket, PollFlags::IN);
        let mut sockets: Vec<_> = self.sockets.iter().map(readable).collect();
        let _ = poll(&mut sockets, Some(&Timespec::try_from(longest).unwrap()));
    }
}
