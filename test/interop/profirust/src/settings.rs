//! The command line: `key=value` words.

use profirust::{fdl, time::Duration, Baudrate};
use std::collections::HashMap;

pub struct Settings(HashMap<String, String>);

impl Settings {
    pub fn new(words: impl Iterator<Item = String>) -> Self {
        let pair = |word: String| {
            let (key, value) = word.split_once('=').expect("arguments are key=value");
            (key.to_owned(), value.to_owned())
        };
        Self(words.map(pair).collect())
    }

    pub fn text(&self, key: &str) -> &str {
        self.0.get(key).unwrap_or_else(|| panic!("{key}= is missing"))
    }

    pub fn number<T: std::str::FromStr>(&self, key: &str, default: T) -> T {
        let parse = |text: &String| text.parse().unwrap_or_else(|_| panic!("{key}={text} is out of range"));
        self.0.get(key).map_or(default, parse)
    }

    pub fn bytes(&self, key: &str) -> Vec<u8> {
        self.0.get(key).map_or(Vec::new(), |text| from_hex(text))
    }

    pub fn bus_parameters(&self) -> fdl::Parameters {
        use Baudrate::*;
        let baud = self.number("baud", 19_200);
        let rate = [B9600, B19200, B45450, B93750, B187500, B500000, B1500000, B3000000, B6000000, B12000000]
            .into_iter()
            .find(|rate| rate.to_rate() == baud)
            .expect("baud= is no PROFIBUS rate");
        let address = self.number("address", 2);
        fdl::ParametersBuilder::new(address, rate)
            .slot_bits(self.number("slotBits", 4000))
            .highest_station_address(self.number("hsa", address + 1))
            .gap_wait_rotations(self.number("gapRotations", 10))
            .max_retry_limit(self.number("retries", 2))
            .watchdog_timeout(Duration::from_millis(self.number("watchdogMs", 10_000)))
            .build()
    }
}

pub fn from_hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).expect("bytes are hex");
    (0..digits.len()).step_by(2).map(byte).collect()
}

pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
