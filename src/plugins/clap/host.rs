//! What a CLAP plug-in can ask of its host. Each request is noted here, and the worker acts on it later.

use crate::{mutex::lock, plugins::worker::WindowSize};
use clack_extensions::{
    audio_ports::{AudioPortRescanFlags, HostAudioPorts, HostAudioPortsImpl},
    gui::{GuiSize, HostGui, HostGuiImpl},
    latency::{HostLatency, HostLatencyImpl},
    log::{HostLog, HostLogImpl, LogSeverity},
    note_ports::{HostNotePorts, HostNotePortsImpl, NoteDialects, NotePortRescanFlags},
    params::{HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamRescanFlags},
    state::{HostState, HostStateImpl},
    thread_check::{HostThreadCheck, HostThreadCheckImpl},
    timer::{HostTimer, HostTimerImpl, TimerId},
};
use clack_host::prelude::*;
use std::{
    cell::{Cell, RefCell},
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, ThreadId},
    time::{Duration, Instant},
};

thread_local! {
    static IS_AUDIO_THREAD: Cell<bool> = const { Cell::new(false) };
}

/// CLAP lets any thread be the audio thread, as long as only one is at a time.
pub fn as_audio_thread<T>(work: impl FnOnce() -> T) -> T {
    IS_AUDIO_THREAD.set(true);
    let result = work();
    IS_AUDIO_THREAD.set(false);
    result
}

pub struct ClapHost;

/// The requests that may come from any thread.
pub struct HostRequests {
    main_thread: ThreadId,
    pub restart: AtomicBool,
    pub callback: AtomicBool,
    pub has_changed: AtomicBool,
    pub close: AtomicBool,
    pub size: Mutex<Option<WindowSize>>,
}

pub struct Timer {
    pub id: TimerId,
    pub period: Duration,
    pub due: Instant,
}

/// What the plug-in registers on its main thread.
pub struct EventSources<'a> {
    requests: &'a HostRequests,
    timer_count: Cell<u32>,
    pub timers: RefCell<Vec<Timer>>,
    #[cfg(target_os = "linux")]
    pub descriptors: RefCell<std::collections::BTreeMap<i32, clack_extensions::posix_fd::FdFlags>>,
}

impl HostRequests {
    pub fn new() -> Self {
        let [restart, callback, has_changed, close] = Default::default();
        Self {
            main_thread: thread::current().id(),
            restart,
            callback,
            has_changed,
            close,
            size: Mutex::default(),
        }
    }
}

impl<'a> EventSources<'a> {
    pub fn new(requests: &'a HostRequests) -> Self {
        Self {
            requests,
            timer_count: Cell::default(),
            timers: RefCell::default(),
            #[cfg(target_os = "linux")]
            descriptors: RefCell::default(),
        }
    }
}

impl HostHandlers for ClapHost {
    type Shared<'a> = HostRequests;
    type MainThread<'a> = EventSources<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &HostRequests) {
        builder
            .register::<HostAudioPorts>()
            .register::<HostNotePorts>()
            .register::<HostParams>()
            .register::<HostState>();
        builder.register::<HostLatency>().register::<HostGui>().register::<HostTimer>();
        builder.register::<HostLog>().register::<HostThreadCheck>();
        #[cfg(target_os = "linux")]
        builder.register::<clack_extensions::posix_fd::HostPosixFd>();
    }
}

impl SharedHandler<'_> for HostRequests {
    fn request_restart(&self) {
        self.restart.store(true, Relaxed);
    }

    /// An active plug-in is always being processed.
    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, Relaxed);
    }
}

impl<'a> MainThreadHandler<'a> for EventSources<'a> {}

impl HostThreadCheckImpl for HostRequests {
    fn is_main_thread(&self) -> bool {
        !IS_AUDIO_THREAD.get() && thread::current().id() == self.main_thread
    }

    fn is_audio_thread(&self) -> bool {
        IS_AUDIO_THREAD.get()
    }
}

impl HostLogImpl for HostRequests {
    /// A worker's standard error goes to Pianola's log.
    fn log(&self, severity: LogSeverity, message: &str) {
        if severity != LogSeverity::Debug && !IS_AUDIO_THREAD.get() {
            _ = std::io::Write::write_all(&mut std::io::stderr(), format!("{message}\n").as_bytes());
        }
    }
}

impl HostParamsImplShared for HostRequests {
    fn request_flush(&self) {}
}

impl HostGuiImpl for HostRequests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, size: GuiSize) -> Result<(), HostError> {
        *lock(&self.size) = Some([size.width, size.height]);
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Err(HostError::Message("only the user opens a window"))
    }

    fn request_hide(&self) -> Result<(), HostError> {
        self.closed(false);
        Ok(())
    }

    fn closed(&self, _was_destroyed: bool) {
        self.close.store(true, Relaxed);
    }
}

impl HostParamsImplMainThread for EventSources<'_> {
    /// The parameters are listed anew at each activation.
    fn rescan(&self, flags: ParamRescanFlags) {
        self.mark_dirty();
        if flags.intersects(ParamRescanFlags::ALL | ParamRescanFlags::INFO) {
            self.requests.request_restart();
        }
    }

    /// Lanes belong to the user, so they stay.
    fn clear(&self, _: ClapId, _: ParamClearFlags) {}
}

impl HostStateImpl for EventSources<'_> {
    fn mark_dirty(&self) {
        self.requests.has_changed.store(true, Relaxed);
    }
}

impl HostLatencyImpl for EventSources<'_> {
    /// The latency is read after each activation. Some plug-ins call this while active, and ask for no restart.
    fn changed(&self) {
        self.requests.request_restart();
    }
}

/// The ports are read at each activation.
impl HostAudioPortsImpl for EventSources<'_> {
    fn is_rescan_flag_supported(&self, _: AudioPortRescanFlags) -> bool {
        true
    }

    fn rescan(&self, _: AudioPortRescanFlags) {}
}

impl HostNotePortsImpl for EventSources<'_> {
    fn supported_dialects(&self) -> NoteDialects {
        NoteDialects::CLAP | NoteDialects::MIDI
    }

    fn rescan(&self, _: NotePortRescanFlags) {}
}

impl HostTimerImpl for EventSources<'_> {
    fn register_timer(&self, period_ms: u32) -> Result<TimerId, HostError> {
        let (id, period) = (
            TimerId(self.timer_count.replace(self.timer_count.get() + 1)),
            Duration::from_millis(period_ms.into()),
        );
        self.timers.borrow_mut().push(Timer { id, period, due: Instant::now() + period });
        Ok(id)
    }

    fn unregister_timer(&self, id: TimerId) -> Result<(), HostError> {
        self.timers.borrow_mut().retain(|timer| timer.id != id);
        Ok(())
    }
}

#[cfg(target_os = "linux")]
impl clack_extensions::posix_fd::HostPosixFdImpl for EventSources<'_> {
    fn register_fd(&self, fd: i32, flags: clack_extensions::posix_fd::FdFlags) -> Result<(), HostError> {
        self.descriptors.borrow_mut().insert(fd, flags);
        Ok(())
    }

    fn modify_fd(&self, fd: i32, flags: clack_extensions::posix_fd::FdFlags) -> Result<(), HostError> {
        self.register_fd(fd, flags)
    }

    fn unregister_fd(&self, fd: i32) -> Result<(), HostError> {
        self.descriptors.borrow_mut().remove(&fd);
        Ok(())
    }
}
