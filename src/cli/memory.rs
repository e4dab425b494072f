//! The size of the pages of memory.

use crate::tasks::budget::resident;

/// Below this size, huge pages add some 25 MiB and save no time. Large models are read faster with them.
const HUGE_PAGES_FROM: usize = 64 << 20;

/// Holds back the allocator's huge pages while the process is small.
pub struct HugePages {
    held_back: bool,
}

impl HugePages {
    pub fn hold_back() -> Self {
        Self { held_back: disable_huge_pages(true) }
    }

    pub fn release_if_large(&mut self) {
        if self.held_back && resident().is_none_or(|used| used > HUGE_PAGES_FROM) {
            self.held_back = false;
            disable_huge_pages(false);
        }
    }
}

/// Says whether that changed anything. A setting that the process has inherited is thus never undone.
#[cfg(target_os = "linux")]
fn disable_huge_pages(disable: bool) -> bool {
    use rustix::thread::{disable_transparent_huge_pages, transparent_huge_pages_are_disabled};
    transparent_huge_pages_are_disabled() == Ok(!disable) && disable_transparent_huge_pages(disable).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn disable_huge_pages(_: bool) -> bool {
    false
}
