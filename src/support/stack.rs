//! Threads with room for recursion.

/// Expressions and annotations are walked recursively, to the depth that the readers allow.
pub const STACK_SIZE: usize = 64 << 20;

/// Runs `job` on a thread with that much stack.
pub fn with_stack<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    with_stack_watched(job, || {})
}

/// Runs `job` on a thread with a large stack, and meanwhile calls `watch` on this thread. Once `watch` has returned,
/// this waits for the job.
pub fn with_stack_watched<T: Send>(job: impl FnOnce() -> T + Send, watch: impl FnOnce()) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, job);
        let thread = thread.expect("a thread can be started");
        watch();
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
