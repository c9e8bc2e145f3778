//! profirust as a separate program: `profirust-peer MODE key=value...`. It prints one JSON event per line.

mod pty;
mod settings;

use profirust::time::Instant;
use profirust::{dp, fdl};
use pty::PtyPhy;
use settings::{from_hex, to_hex, Settings};
use std::hint::black_box;

fn main() {
    let mut words = std::env::args().skip(1);
    let mode = words.next().unwrap_or_default();
    let settings = Settings::new(words);
    match mode.as_str() {
        "ring" => ring(&settings),
        "dp" => exchange(&settings),
        "cycles" => count_cycles(&settings),
        "parse" => parse(&settings),
        _ => panic!("the modes are ring, dp, cycles and parse"),
    }
}

struct Station {
    fdl: fdl::FdlActiveStation,
    phy: PtyPhy,
    ring: String,
}

impl Station {
    fn open(settings: &Settings) -> Self {
        let phy = PtyPhy::open(settings.text("port"));
        let mut fdl = fdl::FdlActiveStation::new(settings.bus_parameters());
        fdl.set_online();
        println!(r#"{{"event":"ready"}}"#);
        Self { fdl, phy, ring: String::new() }
    }

    fn poll(&mut self, application: &mut impl fdl::FdlApplication) {
        self.fdl.poll(Instant::now(), &mut self.phy, application);
    }

    fn report_ring(&mut self) {
        let masters: Vec<_> = self.fdl.inspect_token_ring().iter_active_stations().collect();
        let ring = format!(r#"{{"event":"ring","inRing":{},"masters":{masters:?}}}"#, self.fdl.is_in_ring());
        print_change(&mut self.ring, ring);
    }
}

fn print_change(last: &mut String, line: String) {
    if *last != line {
        println!("{line}");
        *last = line;
    }
}

/// A master with nothing to say, which only passes the token.
fn ring(settings: &Settings) {
    let mut station = Station::open(settings);
    loop {
        station.poll(&mut ());
        station.report_ring();
        station.phy.wait();
    }
}

fn dp_master(settings: &Settings) -> (dp::DpMaster<'static>, dp::PeripheralHandle) {
    let options = dp::PeripheralOptions {
        ident_number: settings.number("ident", 0),
        config: Some(settings.bytes("config").leak()),
        user_parameters: Some(settings.bytes("userParameters").leak()),
        ..Default::default()
    };
    let inputs = vec![0; settings.number("inputBytes", 0)];
    let slave = dp::Peripheral::new(settings.number("slave", 8), options, inputs, settings.bytes("outputs"));
    let mut master = dp::DpMaster::new(vec![]);
    let handle = master.add(slave.with_diag_buffer(vec![0; 244]));
    master.enter_operate();
    (master, handle)
}

/// A DP master with one slave. A line of hex on standard input sets the outputs.
fn exchange(settings: &Settings) {
    let (mut master, handle) = dp_master(settings);
    let (sender, lines) = std::sync::mpsc::channel();
    std::thread::spawn(move || std::io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
    let mut station = Station::open(settings);
    let (mut state, mut inputs) = (String::new(), String::new());
    loop {
        station.poll(&mut master);
        station.report_ring();
        let event = master.take_last_events().peripheral;
        let slave = master.get_mut(handle);
        let name = match (slave.is_running(), slave.is_live()) {
            (true, _) => "data-exchange",
            (_, true) => "starting",
            _ => "missing",
        };
        print_change(&mut state, format!(r#"{{"event":"state","state":"{name}"}}"#));
        if !slave.is_running() {
            inputs.clear();
        } else if let Some((_, dp::PeripheralEvent::DataExchanged)) = event {
            print_change(&mut inputs, format!(r#"{{"event":"inputs","data":"{}"}}"#, to_hex(slave.pi_i())));
        }
        if let Ok(line) = lines.try_recv() {
            slave.pi_q_mut().copy_from_slice(&from_hex(&line));
        }
        station.phy.wait();
    }
}

/// Counts exchanges from the first one on, polling without sleep.
fn count_cycles(settings: &Settings) {
    let (mut master, _) = dp_master(settings);
    let mut station = Station::open(settings);
    let mut exchanged = || {
        station.poll(&mut master);
        matches!(master.take_last_events().peripheral, Some((_, dp::PeripheralEvent::DataExchanged)))
    };
    while !exchanged() {}
    measure(settings, || usize::from(exchanged()));
}

/// Parses a file of raw bus bytes again and again, stepping one byte over whatever is no frame.
fn parse(settings: &Settings) {
    let bytes = std::fs::read(settings.text("file")).expect("cannot read file=");
    measure(settings, || {
        let (mut rest, mut frames) = (black_box(&bytes[..]), 0);
        while let Some(result) = fdl::Telegram::deserialize(rest) {
            frames += usize::from(result.is_ok());
            rest = &rest[black_box(result).map_or(1, |(_, length)| length)..];
        }
        frames
    });
}

fn measure(settings: &Settings, mut step: impl FnMut() -> usize) {
    let limit = settings.number("seconds", 2.0);
    let (start, mut count) = (std::time::Instant::now(), 0);
    while start.elapsed().as_secs_f64() < limit {
        count += step();
    }
    println!(r#"{{"event":"result","count":{count},"seconds":{}}}"#, start.elapsed().as_secs_f64());
}
