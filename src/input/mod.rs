//! From a file as people save it to text: decompression, encodings, and telling the format.

mod error;

use std::io::{self, Read};
use std::path::Path;

pub use error::ReadError;

/// The most bytes of text, after decompression.
pub const MAX_TEXT: u64 = 1 << 32;
/// The deepest nesting of expressions, annotations and elements.
pub const MAX_DEPTH: usize = 1000;
/// The most variables in a model, and the most items in one list.
pub const MAX_ITEMS: usize = 50_000_000;

/// The most memory that a decompressor may ask for, in KiB.
const MAX_DICTIONARY: u32 = 2 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[value(name = "flatzinc")]
    FlatZinc,
    Xcsp3,
}

impl Format {
    pub fn of_text(text: &str) -> Self {
        if text.trim_start().starts_with('<') { Self::Xcsp3 } else { Self::FlatZinc }
    }

    /// A guess, for when a run has to end before the file is read.
    pub fn of_path(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if name.contains(".xml") || name.contains(".xcsp") { Self::Xcsp3 } else { Self::FlatZinc }
    }
}

/// The text of a file, or of standard input if the path is `-`.
pub fn load(path: &Path) -> io::Result<String> {
    let bytes = if path == Path::new("-") {
        read_all(io::stdin().lock(), 0)?
    } else if path.is_dir() {
        return Err(io::Error::other("this is a directory; name a FlatZinc or XCSP3 file in it"));
    } else {
        let file = std::fs::File::open(path)?;
        let size = file.metadata()?.len();
        read_all(file, size)?
    };
    Ok(decode(decompress(bytes)?))
}

fn read_all(source: impl Read, expected: u64) -> io::Result<Vec<u8>> {
    let too_large =
        || io::Error::other(format!("the text is larger than the limit of {} GiB", MAX_TEXT >> 30));
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(if expected > MAX_TEXT { return Err(too_large()) } else { expected as usize })?;
    if source.take(MAX_TEXT + 1).read_to_end(&mut bytes)? as u64 > MAX_TEXT {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

fn decompress(bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    let damaged = |error: io::Error| io::Error::other(format!("cannot decompress: {error}"));
    match bytes[..] {
        [0x1f, 0x8b, ..] => read_all(flate2::read::MultiGzDecoder::new(&bytes[..]), 0),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            read_all(lzma_rust2::XzReader::new_mem_limit(&bytes[..], true, MAX_DICTIONARY), 0)
        }
        [0x5d, 0, 0, ..] => lzma_rust2::LzmaReader::new_mem_limit(&bytes[..], MAX_DICTIONARY, None)
            .and_then(|text| read_all(text, 0)),
        _ => return Ok(bytes),
    }
    .map_err(damaged)
}

/// Both formats are ASCII outside comments, strings and hybrid tables, so what is neither UTF-8 nor
/// UTF-16 is safely read as Latin-1.
pub fn decode(bytes: Vec<u8>) -> String {
    let encoding = match (encoding_rs::Encoding::for_bom(&bytes), &bytes[..]) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=255, 0, ..]) => encoding_rs::UTF_16LE,
        (None, [0, 1..=255, ..]) => encoding_rs::UTF_16BE,
        _ => {
            return String::from_utf8(bytes)
                .unwrap_or_else(|error| encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into_owned());
        }
    };
    encoding.decode(&bytes).0.into_owned()
}
