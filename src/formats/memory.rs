//! Refuses samples that would not fit in memory, since running out would end the program and lose unsaved work.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// Bytes reserved for the window, the engine and the undo history.
const RESERVE: u64 = 128 << 20;
/// Requests up to this many bytes are granted without querying the system.
const NEGLIGIBLE: u64 = 8 << 20;

/// The bytes still available for samples. Swap is excluded, since swapped-out samples cause dropouts.
pub fn available() -> u64 {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let free = Some(system.available_memory()).filter(|_| system.total_memory() > 0);
    let limits = process_limits().into_iter().flatten().chain(control_groups());
    limits.chain(free).min().unwrap_or(u64::MAX).saturating_sub(RESERVE)
}

/// Checks that `needed` bytes are available. The error message does not name a file.
pub fn ensure(needed: u64) -> Result<(), String> {
    match (needed > NEGLIGIBLE).then(available) {
        Some(free) if free < needed => Err(format!(
            "needs {} of memory, and only {} is free; close other programs, or choose fewer samples",
            size(needed),
            size(free)
        )),
        _ => Ok(()),
    }
}

fn size(bytes: u64) -> String {
    match bytes as f64 / 1e6 {
        megabytes if megabytes < 1000.0 => format!("{megabytes:.0} MB"),
        megabytes => format!("{:.1} GB", megabytes / 1000.0),
    }
}

/// The number after `label`, on the line that begins with it, in one of Linux's status files.
fn number_in(file: impl AsRef<std::path::Path>, label: &str) -> Option<u64> {
    let text = cfg!(target_os = "linux").then(|| std::fs::read_to_string(file))?.ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The bytes remaining under `ulimit -v` and `ulimit -d`.
fn process_limits() -> [Option<u64>; 2] {
    // Each thread that allocates reserves this much address space for a heap of its own.
    let heaps = rayon::current_num_threads() as u64 * (64 << 20);
    [("Max address space", "VmSize:", heaps), ("Max data size", "VmData:", 0)].map(
        |(limit, used, reserved)| {
            let used = 1024 * number_in("/proc/self/status", used)? + reserved;
            Some(number_in("/proc/self/limits", limit)?.saturating_sub(used))
        },
    )
}

/// The bytes remaining in each cgroup that contains the process, as in a container or a systemd scope.
fn control_groups() -> Vec<u64> {
    const VERSION_2: [&str; 4] = ["/sys/fs/cgroup", "memory.max", "memory.current", ""];
    const VERSION_1: [&str; 4] =
        ["/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"];
    let mut left = Vec::new();
    for line in std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let ([root, limit, usage, prefix], group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (VERSION_2, group),
            [_, "memory", group] => (VERSION_1, group),
            _ => continue,
        };
        left.extend(std::path::Path::new(&format!("{root}{group}")).ancestors().filter_map(|folder| {
            // The usage includes the page cache, which the kernel can reclaim.
            let cached = ["active_file", "inactive_file"]
                .map(|kind| number_in(folder.join("memory.stat"), &format!("{prefix}{kind}")).unwrap_or(0));
            let used = number_in(folder.join(usage), "")?.saturating_sub(cached[0] + cached[1]);
            Some(number_in(folder.join(limit), "")?.saturating_sub(used))
        }));
    }
    left
}
