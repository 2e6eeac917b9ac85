//! Real-time priority for the audio threads. On systems other than Linux, cpal asks for it.

use std::sync::{
    Arc, Mutex, OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

/// The most threads that help an audio callback.
pub const MOST_WORKERS: usize = 15;

/// A thread that runs an audio callback. Another thread changes its priority, since that call can block.
#[derive(Default)]
pub struct AudioThread {
    id: OnceLock<system::ThreadId>,
    /// They get real-time priority if the callback has it, since the callback waits for their tasks.
    workers: Mutex<Vec<system::ThreadId>>,
    was_refused: AtomicBool,
}

impl AudioThread {
    /// The audio thread calls this for each buffer. Only the first call does any work.
    pub fn register(&self) {
        self.id.get_or_init(system::ThreadId::current);
    }

    /// A worker calls this once, before its first task.
    pub fn register_worker(&self) {
        crate::mutex::lock(&self.workers).push(system::ThreadId::current());
    }

    /// Records that the host was refused real-time priority.
    pub fn deny(&self) {
        self.was_refused.store(true, Relaxed);
    }

    pub fn is_denied(&self) -> bool {
        self.was_refused.load(Relaxed) || self.id.get().is_some_and(system::ThreadId::is_ordinary)
    }

    /// Requests real-time priority, and protects the thread as [`Self::guard`] does.
    pub fn keep_real_time(self: &Arc<Self>) {
        system::supervise(Arc::downgrade(self), true);
    }

    /// Keeps the system from ending the program if this thread overruns its real-time allowance.
    pub fn guard(self: &Arc<Self>) {
        system::supervise(Arc::downgrade(self), false);
    }
}

/// Asks for real-time priority for the calling thread, and keeps it up until the program ends.
pub fn run_in_real_time() {
    let thread = Arc::<AudioThread>::default();
    thread.register();
    thread.keep_real_time();
    std::mem::forget(thread);
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub struct ThreadId;

    impl ThreadId {
        pub fn current() -> Self {
            Self
        }

        pub fn is_ordinary(&self) -> bool {
            false
        }
    }

    pub fn supervise(_: std::sync::Weak<super::AudioThread>, _: bool) {}
}

/// rtkit grants real-time priority only under `RLIMIT_RTTIME`. Linux kills the whole process when a thread
/// computes past that limit without a pause, as happens in overload. So the soft limit is set below the hard
/// one, and the handler of its signal briefly demotes the thread instead.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the scheduler's interface is in C, and every pointer is to a local value")]
mod system {
    use super::AudioThread;
    use audio_thread_priority::RtPriorityThreadInfo;
    use std::{
        sync::{
            Weak,
            atomic::{AtomicI32, Ordering::Relaxed},
        },
        thread,
        time::Duration,
    };

    /// Below the sound servers, which rtkit gives 20.
    const PRIORITY: i32 = 10;
    const LONGEST_RUN_MICROSECONDS: u32 = 100_000;
    const CHECK_EVERY: Duration = Duration::from_secs(1);

    /// The ids of the threads that the signal handler demotes. Zero marks a free slot.
    static GUARDED: [AtomicI32; 64] = [const { AtomicI32::new(0) }; 64];

    #[derive(Clone, Copy)]
    pub struct ThreadId {
        tid: i32,
        info: Option<RtPriorityThreadInfo>,
    }

    impl ThreadId {
        pub fn current() -> Self {
            Self {
                tid: unsafe { libc::gettid() },
                info: audio_thread_priority::get_current_thread_info().ok(),
            }
        }

        pub fn is_ordinary(&self) -> bool {
            let policy = unsafe { libc::sched_getscheduler(self.tid) } & !libc::SCHED_RESET_ON_FORK;
            ![libc::SCHED_FIFO, libc::SCHED_RR].contains(&policy)
        }

        /// Sets the priority directly if the user has an `rtprio` limit, and otherwise asks rtkit.
        fn promote(self) -> bool {
            // The crate takes the soft limit as a buffer's frames and their rate.
            let ask_rtkit = |info| {
                audio_thread_priority::promote_thread_to_real_time(info, LONGEST_RUN_MICROSECONDS, 1_000_000)
                    .inspect_err(|error| log::warn!("Real-time priority was refused: {error}"))
                    .is_ok()
            };
            set_policy(self.tid, libc::SCHED_RR, PRIORITY) || self.info.is_some_and(ask_rtkit)
        }
    }

    fn set_policy(tid: i32, policy: i32, sched_priority: i32) -> bool {
        let parameters = libc::sched_param { sched_priority };
        unsafe { libc::sched_setscheduler(tid, policy | libc::SCHED_RESET_ON_FORK, &parameters) == 0 }
    }

    extern "C" fn demote_guarded(_signal: i32) {
        for tid in GUARDED.iter().map(|tid| tid.load(Relaxed)).filter(|&tid| tid != 0) {
            set_policy(tid, libc::SCHED_OTHER, 0);
        }
    }

    /// Must be called repeatedly, since Linux raises the soft limit each time that it is reached.
    fn lower_soft_limit() {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        if unsafe { libc::getrlimit(libc::RLIMIT_RTTIME, &mut limit) } == 0 {
            limit.rlim_cur = (limit.rlim_max / 2).min(LONGEST_RUN_MICROSECONDS.into());
            unsafe { libc::setrlimit(libc::RLIMIT_RTTIME, &limit) };
        }
    }

    fn wait_for_id(audio: &Weak<AudioThread>) -> Option<ThreadId> {
        loop {
            if let Some(&id) = audio.upgrade()?.id.get() {
                return Some(id);
            }
            thread::sleep(Duration::from_millis(5));
        }
    }

    /// A thread's slot in `GUARDED`, which is freed when this is dropped.
    struct GuardedThread {
        id: ThreadId,
        slot: &'static AtomicI32,
        may_promote: bool,
    }

    impl GuardedThread {
        fn new(id: ThreadId, may_promote: bool) -> Option<Self> {
            let slot =
                GUARDED.iter().find(|slot| slot.compare_exchange(0, id.tid, Relaxed, Relaxed).is_ok())?;
            Some(Self { id, slot, may_promote })
        }

        /// A thread that JACK had promoted gets its priority back too. After a refusal, nothing is asked again.
        fn keep_real_time(&mut self) -> bool {
            self.may_promote = !self.id.is_ordinary() || (self.may_promote && self.id.promote());
            self.may_promote
        }
    }

    impl Drop for GuardedThread {
        fn drop(&mut self) {
            self.slot.store(0, Relaxed);
        }
    }

    pub fn supervise(audio: Weak<AudioThread>, may_promote: bool) {
        unsafe { libc::signal(libc::SIGXCPU, demote_guarded as *const () as libc::sighandler_t) };
        thread::spawn(move || {
            let Some(mut callback) = wait_for_id(&audio).and_then(|id| GuardedThread::new(id, may_promote))
            else {
                return;
            };
            let mut workers = Vec::new();
            while let Some(new) =
                audio.upgrade().map(|audio| std::mem::take(&mut *crate::mutex::lock(&audio.workers)))
            {
                workers.extend(new.into_iter().filter_map(|id| GuardedThread::new(id, true)));
                // Real-time threads on every core would keep this one from lowering the limit afterwards. So the limit
                // comes first, and the workers are promoted only once the callback has gone a while without overload.
                let was_demoted = callback.id.is_ordinary();
                lower_soft_limit();
                if callback.keep_real_time() && !was_demoted {
                    workers.iter_mut().for_each(|worker| _ = worker.keep_real_time());
                }
                // Asking rtkit changes the limit.
                lower_soft_limit();
                thread::sleep(CHECK_EVERY);
            }
        });
    }
}
