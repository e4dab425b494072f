//! From a file as people save it to text: decompression, encodings, and telling the format.

mod error;
mod places;

use std::borrow::Cow;
use std::io::{self, Read};
use std::ops::Deref;
use std::path::Path;

use memmap2::MmapMut;

pub use error::ReadError;
pub use places::Places;

/// The most bytes of text, after decompression.
pub const MAX_TEXT: u64 = 1 << 32;
/// The deepest nesting of expressions, annotations and elements.
pub const MAX_DEPTH: usize = 1000;
/// The most variables in a model, and the most items in one list. Fuzzing lowers it, so that a large
/// allocation there always means a missing check.
pub const MAX_ITEMS: usize = if cfg!(fuzzing) { 50_000 } else { 50_000_000 };

/// A smaller file is not worth a mapping, and a pipe gives its size as zero.
const MIN_MAPPED: u64 = 1 << 20;
/// The most memory that a decompressor may ask for, in KiB.
const MAX_DICTIONARY: u32 = 2 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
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

/// The content of a file.
pub enum Bytes {
    /// Memory straight from the system, which gets it back at once. The allocator would keep it.
    Mapped(MmapMut),
    Owned(Vec<u8>),
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(bytes) => bytes,
            Self::Owned(bytes) => bytes,
        }
    }
}

/// A file, or standard input if the path is `-`, decompressed.
pub fn load(path: &Path) -> io::Result<Bytes> {
    if path == Path::new("-") {
        return decompress(read_all(io::stdin().lock())?);
    }
    if path.is_dir() {
        return Err(io::Error::other("this is a directory; name a FlatZinc or XCSP3 file in it"));
    }
    let mut file = std::fs::File::open(path)?;
    decompress(match file.metadata()?.len() {
        ..MIN_MAPPED => read_all(file)?,
        size @ ..=MAX_TEXT => {
            let mut bytes = MmapMut::map_anon(size as usize)?;
            file.read_exact(&mut bytes)?;
            Bytes::Mapped(bytes)
        }
        _ => return Err(too_large()),
    })
}

fn too_large() -> io::Error {
    io::Error::other(format!("the text is larger than the limit of {} GiB", MAX_TEXT >> 30))
}

fn read_all(source: impl Read) -> io::Result<Bytes> {
    let mut bytes = Vec::new();
    let size = source.take(MAX_TEXT + 1).read_to_end(&mut bytes)?;
    if size as u64 > MAX_TEXT { Err(too_large()) } else { Ok(Bytes::Owned(bytes)) }
}

fn decompress(bytes: Bytes) -> io::Result<Bytes> {
    let damaged = |error: io::Error| io::Error::other(format!("cannot decompress: {error}"));
    match bytes[..] {
        [0x1f, 0x8b, ..] => read_all(flate2::read::MultiGzDecoder::new(&bytes[..])),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            read_all(lzma_rust2::XzReader::new_mem_limit(&bytes[..], true, MAX_DICTIONARY))
        }
        [0x5d, 0, 0, ..] => {
            lzma_rust2::LzmaReader::new_mem_limit(&bytes[..], MAX_DICTIONARY, None).and_then(read_all)
        }
        _ => return Ok(bytes),
    }
    .map_err(damaged)
}

/// UTF-8, or UTF-16 if a byte order mark says so. A byte that is not valid becomes U+FFFD, which does no harm in a comment.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

/// Refuses a name with such a byte, since two names that differ only there would be read as one.
pub fn check_name(name: &str) -> Result<(), String> {
    if name.contains(char::REPLACEMENT_CHARACTER) {
        return Err(format!("`{name}` is not valid UTF-8; save the file in that encoding"));
    }
    Ok(())
}
