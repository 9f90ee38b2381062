//! A CNC with nothing but an SHDR adapter on loopback. It makes a very short part when told to, and
//! its spindle load is the only sign of a cut.

use std::{
    io::Write,
    net::{SocketAddr, TcpListener, TcpStream},
    sync::mpsc::{self, Receiver, Sender, TryRecvError},
    thread,
    time::Duration,
};

const REPORT: Duration = Duration::from_millis(50);
const IDLE_PERCENT: f64 = 5.0;
/// In reports: the air before a cut, the cut, and the air after it.
const STROKE: [usize; 3] = [16, 30, 16];

/// Each cut of a part: its tool, and what it adds to the spindle load in percent.
type Cuts = Vec<(String, f64)>;

/// It stops when this is dropped.
pub struct Adapter {
    address: SocketAddr,
    orders: Sender<Cuts>,
}

impl Adapter {
    pub fn start(program: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        listener.set_nonblocking(true).expect("a socket");
        let address = listener.local_addr().expect("an address");
        let (orders, ordered) = mpsc::channel();
        let machine =
            Machine { listener, clients: Vec::new(), program: program.to_owned(), count: 0 };
        thread::spawn(move || machine.run(&ordered));
        Self { address, orders }
    }

    /// The tables that follow it.
    pub fn settings(&self) -> String {
        format!(
            "[control]\nprotocol = 'shdr'\naddress = '{}'\n\
             [control.items]\nprogram = 'program'\ntool = 'tool'\nrpm = 'speed'\n\
             spindle_load_percent = 'load'\npart_count = 'count'\nexecution = 'execution'\n",
            self.address
        )
    }

    /// Makes a part, after those that were asked for before.
    pub fn make(&self, cuts: &[(&str, f64)]) {
        let cuts = cuts.iter().map(|&(tool, load_percent)| (tool.to_owned(), load_percent));
        self.orders.send(cuts.collect()).expect("the machine runs");
    }
}

struct Machine {
    listener: TcpListener,
    clients: Vec<TcpStream>,
    program: String,
    count: u64,
}

impl Machine {
    fn run(mut self, ordered: &Receiver<Cuts>) {
        let mut in_turret = "0".to_owned();
        loop {
            self.report(10, "READY", &in_turret, 0.0);
            let cuts = match ordered.try_recv() {
                Ok(cuts) => cuts,
                Err(TryRecvError::Empty) => continue,
                Err(TryRecvError::Disconnected) => return,
            };
            for (tool, load_percent) in cuts {
                for (reports, load_percent) in STROKE.into_iter().zip([0.0, load_percent, 0.0]) {
                    self.report(reports, "ACTIVE", &tool, load_percent);
                }
                in_turret = tool;
            }
            self.count += 1;
        }
    }

    fn report(&mut self, times: usize, execution: &str, tool: &str, load_percent: f64) {
        for time in 0..times {
            self.clients.extend(self.listener.accept().map(|(client, _)| client));
            // A real load flickers, and one that never changes looks like a slow control.
            let load_percent = IDLE_PERCENT + load_percent + 0.1 * (time % 2) as f64;
            let Self { program, count, .. } = self;
            let line = format!(
                "|program|{program}|tool|{tool}|speed|1200|load|{load_percent:.1}|count|{count}|execution|{execution}\n"
            );
            self.clients.retain_mut(|client| client.write_all(line.as_bytes()).is_ok());
            thread::sleep(REPORT);
        }
    }
}
