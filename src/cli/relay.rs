//! Workers that take inputs in turn, and hand their results over in the order of the inputs.
//!
//! Whichever worker finishes the oldest input delivers. A thread that only waited for results would
//! have to be woken for each, and that takes a good part of the time of a small test.
//!
//! While its jobs are brief, a worker prepares several at once. They wait where the others can take
//! them, so that slow ones are still shared out.

use std::collections::VecDeque;
use std::iter::{Enumerate, Fuse, Peekable};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Results that may wait, for each worker, behind one slow input.
const WINDOW: usize = 128;

/// Inputs that are prepared together. More would push each other out of the caches.
const CONVOY: usize = 16;

const BRIEF: Duration = Duration::from_millis(2);

struct Outbox<R, D> {
    delivered: usize,
    /// The results that follow those, as far as they are ready.
    waiting: VecDeque<Option<R>>,
    deliver: D,
    /// The workers that are too far ahead to go on.
    sleepers: usize,
}

impl<R, D: FnMut(R)> Outbox<R, D> {
    fn put(&mut self, number: usize, result: R) {
        let place = number - self.delivered;
        if self.waiting.len() <= place {
            self.waiting.resize_with(place + 1, || None);
        }
        self.waiting[place] = Some(result);
        while let Some(result) = self.waiting.front_mut().and_then(Option::take) {
            self.waiting.pop_front();
            self.delivered += 1;
            (self.deliver)(result);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For a lock that is held for less time than it takes to fall asleep and be woken.
fn lock_without_dozing<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    const TRIES: usize = 200;
    for _ in 0..TRIES {
        match mutex.try_lock() {
            Ok(guard) => return guard,
            Err(_) => std::thread::yield_now(),
        }
    }
    lock(mutex)
}

struct Numbered<J> {
    number: usize,
    job: J,
}

/// The jobs that a worker has prepared, oldest first. It is locked while they are being prepared.
type Queue<J> = VecDeque<Numbered<J>>;

fn take_oldest<'q, J: 'q>(
    queues: impl Iterator<Item = MutexGuard<'q, Queue<J>>>,
) -> Option<Numbered<J>> {
    let in_use = queues.filter(|queue| !queue.is_empty());
    in_use.min_by_key(|queue| queue[0].number)?.pop_front()
}

/// Where jobs come from.
struct Supply<I: Iterator, P, J> {
    inputs: Mutex<Peekable<Enumerate<Fuse<I>>>>,
    goes_alone: fn(&I::Item) -> bool,
    prepare: P,
    /// The last inputs were not brief to prepare, so the next would wait long for each other.
    prepares_slowly: AtomicBool,
    queues: Vec<Mutex<Queue<J>>>,
}

impl<I: Iterator, P: Fn(Vec<I::Item>) -> Vec<J>, J> Supply<I, P, J> {
    /// One of the worker's own, or the first of at most `count` new ones.
    fn own_or_new(&self, worker: usize, count: usize) -> Option<Numbered<J>> {
        let mut queue = lock(&self.queues[worker]);
        if queue.is_empty() {
            let (numbers, inputs): (Vec<_>, _) = self.take(count).into_iter().unzip();
            let start = Instant::now();
            let jobs = (self.prepare)(inputs);
            let was_slow = start.elapsed() >= BRIEF * jobs.len() as u32;
            self.prepares_slowly.store(was_slow, Ordering::Relaxed);
            let jobs = numbers.into_iter().zip(jobs);
            queue.extend(jobs.map(|(number, job)| Numbered { number, job }));
        }
        queue.pop_front()
    }

    fn take(&self, count: usize) -> Vec<(usize, I::Item)> {
        let mut inputs = lock_without_dozing(&self.inputs);
        let has_company = |(_, input): &(usize, I::Item)| !(self.goes_alone)(input);
        let mut taken = Vec::with_capacity(count);
        taken.extend(inputs.next());
        if taken.iter().all(has_company) {
            taken.extend(std::iter::from_fn(|| inputs.next_if(has_company)).take(count - 1));
        }
        taken
    }

    /// Of those that can be had at once.
    fn oldest_ready(&self) -> Option<Numbered<J>> {
        take_oldest(self.queues.iter().filter_map(|queue| queue.try_lock().ok()))
    }

    /// It waits for those that are being prepared.
    fn oldest(&self) -> Option<Numbered<J>> {
        take_oldest(self.queues.iter().map(lock))
    }

    fn next(&self, worker: usize, was_brief: bool) -> Option<Numbered<J>> {
        let job = if was_brief && !self.prepares_slowly.load(Ordering::Relaxed) {
            self.own_or_new(worker, CONVOY)
        } else {
            self.oldest_ready().or_else(|| self.own_or_new(worker, 1))
        };
        job.or_else(|| self.oldest())
    }
}

/// `prepare` makes a job of each input. Neither it nor `work` may panic, or the others would wait
/// for the result. Without a `pool`, the calling thread does it all.
pub(super) fn in_order<I: Send, J: Send, R: Send>(
    pool: Option<&rayon::ThreadPool>,
    inputs: impl Iterator<Item = I> + Send,
    goes_alone: fn(&I) -> bool,
    prepare: impl Fn(Vec<I>) -> Vec<J> + Sync,
    work: impl Fn(J) -> R + Sync,
    deliver: impl FnMut(R) + Send,
) {
    let workers = pool.map_or(1, rayon::ThreadPool::current_num_threads);
    let most_waiting = WINDOW * workers;
    let supply = Supply {
        inputs: Mutex::new(inputs.fuse().enumerate().peekable()),
        goes_alone,
        prepare,
        prepares_slowly: AtomicBool::new(false),
        queues: (0..workers).map(|_| Mutex::default()).collect(),
    };
    let has_room = Condvar::new();
    let outbox = Mutex::new(Outbox {
        delivered: 0,
        waiting: VecDeque::new(),
        deliver,
        sleepers: 0,
    });
    let wait_for_room = || {
        let mut outbox = lock(&outbox);
        outbox.sleepers += 1;
        let woken = has_room.wait_while(outbox, |outbox| outbox.waiting.len() >= most_waiting);
        woken.unwrap_or_else(PoisonError::into_inner).sleepers -= 1;
    };
    let serve = |worker| {
        let mut next = supply.next(worker, false);
        while let Some(Numbered { number, job }) = next.take() {
            let start = Instant::now();
            let result = work(job);
            let was_brief = start.elapsed() < BRIEF;
            let mut outbox = lock(&outbox);
            outbox.put(number, result);
            let is_full = outbox.waiting.len() >= most_waiting;
            if outbox.sleepers > 0 && !is_full {
                has_room.notify_all();
            }
            drop(outbox);
            if is_full {
                // The job that the results wait for may itself be waiting.
                next = supply.oldest();
                if next.is_none() {
                    wait_for_room();
                }
            }
            next = next.or_else(|| supply.next(worker, was_brief));
        }
    };
    match pool {
        Some(pool) => _ = pool.broadcast(|context| serve(context.index())),
        None => serve(0),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;

    fn pool(workers: usize) -> rayon::ThreadPool {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(workers);
        builder.build().unwrap()
    }

    #[test]
    fn a_slow_input_holds_the_others_back_and_the_order_stays() {
        let started = AtomicUsize::new(0);
        let most_ahead = AtomicUsize::new(0);
        let work = |input: usize| {
            started.fetch_add(1, Ordering::SeqCst);
            if input == 0 {
                while started.load(Ordering::SeqCst) < 3 * WINDOW {
                    std::thread::yield_now();
                }
                std::thread::sleep(Duration::from_millis(20));
                most_ahead.store(started.load(Ordering::SeqCst), Ordering::SeqCst);
            }
            input * 2
        };
        let mut results = Vec::new();
        let deliver = |result| results.push(result);
        in_order(
            Some(&pool(3)),
            0..2000,
            |_| false,
            |inputs| inputs,
            work,
            deliver,
        );
        assert!(most_ahead.into_inner() <= 3 * (WINDOW + CONVOY));
        assert_eq!(results, Vec::from_iter((0..2000).map(|input| input * 2)));
    }

    /// Two neighbours end only if they run at the same time, wherever they stand among brief ones.
    #[test]
    fn jobs_that_were_prepared_together_are_shared_out() {
        let pool = pool(2);
        for count in [100, 1000] {
            for first in (0..99).step_by(7) {
                let arrived = AtomicUsize::new(0);
                let work = |input: usize| {
                    if input != first && input != first + 1 {
                        return true;
                    }
                    arrived.fetch_add(1, Ordering::SeqCst);
                    let start = Instant::now();
                    while arrived.load(Ordering::SeqCst) < 2 && start.elapsed().as_secs() < 30 {
                        std::thread::yield_now();
                    }
                    arrived.load(Ordering::SeqCst) == 2
                };
                let mut met = 0;
                let deliver = |has_met| met += usize::from(has_met);
                in_order(
                    Some(&pool),
                    0..count,
                    |_| false,
                    |inputs| inputs,
                    work,
                    deliver,
                );
                assert_eq!(met, count, "from {first}");
            }
        }
    }

    #[test]
    fn nothing_is_prepared_ahead_of_slow_jobs() {
        let largest = AtomicUsize::new(0);
        let prepare = |inputs: Vec<usize>| {
            largest.fetch_max(inputs.len(), Ordering::SeqCst);
            inputs
        };
        in_order(
            None,
            0..4,
            |_| false,
            prepare,
            |_| std::thread::sleep(BRIEF),
            drop,
        );
        assert_eq!(largest.load(Ordering::SeqCst), 1);
        in_order(None, 0..1000, |_| false, prepare, drop, drop);
        assert_eq!(largest.into_inner(), CONVOY);
    }

    #[test]
    fn inputs_that_are_slow_to_prepare_or_may_block_go_alone() {
        let slowly = |inputs: Vec<usize>| {
            std::thread::sleep(BRIEF);
            vec![inputs.len(); inputs.len()]
        };
        in_order(
            None,
            0..4,
            |_| false,
            slowly,
            |size| size,
            |size| assert_eq!(size, 1),
        );
        let blocks = |input: &usize| input % 10 == 5;
        let check = |inputs: Vec<usize>| {
            assert!(inputs.len() == 1 || !inputs.iter().any(blocks));
            inputs
        };
        let mut results = Vec::new();
        in_order(
            None,
            0..100,
            blocks,
            check,
            |input| input,
            |input| results.push(input),
        );
        assert_eq!(results, Vec::from_iter(0..100));
    }
}
