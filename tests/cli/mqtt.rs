//! The manual's MQTT recipe, against a real broker on loopback.

use std::{
    net::{TcpListener, TcpStream, UdpSocket},
    os::unix::process::CommandExt,
    thread,
    time::Duration,
};

use rustix::process::{Signal, kill_process_group};

use crate::support::{Running, Scratch, code_blocks, eventually};

/// A script and all that it starts, which end when the test lets go of it.
struct Script(Running);

impl Script {
    fn start(scratch: &Scratch, text: &str) -> Self {
        let text = format!("freshnet() {{ \"$0\" \"$@\"; }}\n{text}");
        Self(scratch.spawn(scratch.shell(&text).process_group(0)))
    }
}

impl Drop for Script {
    fn drop(&mut self) {
        let _ = kill_process_group(self.0.pid(), Signal::KILL);
    }
}

#[test]
#[ignore = "needs mosquitto and its clients"]
fn messages_pass_from_topic_to_topic_and_a_retained_one_does_not() {
    let broker = TcpListener::bind("127.0.0.1:0").and_then(|free| free.local_addr());
    let base = UdpSocket::bind("127.0.0.1:0").and_then(|free| free.local_addr());
    let (broker, base) = (broker.unwrap(), base.unwrap());
    let (scratch, port) = (Scratch::new(), broker.port());
    let settings = format!("listener {port} 127.0.0.1\nallow_anonymous true\n");
    scratch.write("broker.conf", settings);
    let _broker = Script::start(&scratch, "PATH=$PATH:/usr/sbin; mosquitto -c broker.conf");
    eventually("the broker", || TcpStream::connect(broker).ok());

    let at = format!("-h 127.0.0.1 -p {port}");
    let publish = |flags: &str| {
        let mut command = scratch.shell(&format!("mosquitto_pub {at} -t robot/pose {flags}"));
        scratch.spawn(&mut command).end().expect(0);
    };
    publish("-r -q 1 -m stale");
    let _viewer = Script::start(&scratch, &format!("mosquitto_sub {at} -t base/pose > seen"));
    let mut recipe = code_blocks("docs/tasks/data.md", "sh");
    recipe.retain(|block| block.contains("mosquitto"));
    let start = |block: &String| {
        let block = block.replace("-h 127.0.0.1 -p 1883", &at);
        Script::start(
            &scratch,
            &block.replace("127.0.0.1:7000", &base.to_string()),
        )
    };
    let ends = Vec::from_iter(recipe.iter().map(start));
    assert_eq!(ends.len(), 2);

    let has_come = |message: &str| scratch.read("seen").contains(message).then_some(());
    // A retained message gets the time to pass, before a newer one takes its place.
    thread::sleep(Duration::from_secs(1));
    eventually("the relay to start", || {
        publish("-m ready");
        has_come("ready\n")
    });
    // The last is three chunks long.
    let poses = [1, 2, 1000].map(|count| format!("{{\"x\": [{}0]}}", "0, ".repeat(count)));
    for pose in &poses {
        publish(&format!("-m '{pose}'"));
        eventually("the pose", || has_come(&format!("{pose}\n")));
    }
    let seen = scratch.read("seen");
    assert_eq!(
        Vec::from_iter(seen.lines().filter(|&line| line != "ready")),
        poses
    );
}
