#include "base/team.h"

#include <algorithm>
#include <utility>

namespace treebsde {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval{50};
constexpr std::chrono::microseconds kSpinTime{200};

// Unwinds a task whose work is no longer wanted.
struct Cancelled {};

struct Membership {
  Team* team = nullptr;
  bool is_worker = false;
  std::size_t thread = 0;
};

thread_local Membership membership;

// Waking a sleeping thread takes longer than many tasks do, so look for a moment first.
template <class Condition>
void spin_until(Condition is_ready) {
  const auto deadline = Clock::now() + kSpinTime;
  while (!is_ready() && Clock::now() < deadline) std::this_thread::yield();
}

}  // namespace

struct Team::Request {
  const std::function<void()>* call = nullptr;
  std::condition_variable answered;
  std::atomic<bool> is_done{false};
};

Team::Team(std::size_t n_threads, bool serves_callbacks, std::function<void()> poll)
    : size_(std::max<std::size_t>(n_threads, 1)),
      main_takes_tasks_(!serves_callbacks || size_ == 1),
      poll_(std::move(poll)),
      next_poll_(Clock::now() + kPollInterval),
      outer_team_(membership.team) {
  try {
    for (std::size_t thread = main_takes_tasks_ ? 1 : 0; thread < size_; ++thread) {
      workers_.emplace_back([this, thread] { work(thread); });
    }
  } catch (...) {
    stop_workers();
    throw;
  }
  membership.team = this;
}

Team::~Team() {
  stop_workers();
  membership.team = outer_team_;
}

void Team::stop_workers() {
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    closing_ = true;
    ++round_;
  }
  wake_workers_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void Team::for_each(std::size_t n, const Task& task) {
  if (task_ != nullptr || workers_.empty() || n <= 1) {
    const std::size_t thread = membership.is_worker ? membership.thread : 0;
    for (std::size_t index = 0; index < n; ++index) {
      checkpoint();
      task(index, thread);
    }
    return;
  }
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    task_ = &task;
    n_tasks_ = n;
    next_task_ = 0;
    n_busy_ = 1;
    is_round_open_ = true;
    ++round_;
  }
  wake_workers_.notify_all();
  if (main_takes_tasks_) {
    take_tasks(0);
    const std::lock_guard<std::mutex> lock(mutex_);
    close_round();
  }
  serve_until_idle();
  task_ = nullptr;
  cancelled_ = false;
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Team::work(std::size_t thread) {
  membership = {this, true, thread};
  for (std::size_t seen = 0;;) {
    const auto has_news = [&] { return round_ != seen; };
    spin_until(has_news);
    {
      std::unique_lock<std::mutex> lock(mutex_);
      wake_workers_.wait(lock, has_news);
      if (closing_) return;
      seen = round_;
      if (!is_round_open_) continue;
      ++n_busy_;
    }
    take_tasks(thread);
    const std::lock_guard<std::mutex> lock(mutex_);
    close_round();
    if (--n_busy_ == 0) wake_main_.notify_one();
  }
}

void Team::take_tasks(std::size_t thread) {
  run_guarded([&] {
    for (std::size_t index = next_task_++; index < n_tasks_; index = next_task_++) {
      checkpoint();
      (*task_)(index, thread);
    }
  });
}

// Called, with the lock held, by a thread that found no task left.
void Team::close_round() {
  if (std::exchange(is_round_open_, false)) --n_busy_;
}

void Team::serve_until_idle() {
  const auto has_news = [&] { return n_busy_ == 0 || n_requests_ > 0; };
  while (n_busy_ > 0) {
    spin_until(has_news);
    run_guarded([&] { poll_if_due(); });
    std::unique_lock<std::mutex> lock(mutex_);
    wake_main_.wait_for(lock, kPollInterval, has_news);
    if (requests_.empty()) continue;
    Request* request = requests_.front();
    requests_.pop_front();
    --n_requests_;
    lock.unlock();
    run_guarded(*request->call);
    lock.lock();
    request->is_done = true;
    request->answered.notify_one();
  }
}

void Team::poll_if_due() {
  if (Clock::now() < next_poll_) return;
  poll_();
  next_poll_ = Clock::now() + kPollInterval;
}

void Team::run_guarded(const std::function<void()>& call) {
  if (cancelled_) return;
  try {
    call();
  } catch (const Cancelled&) {
    return;
  } catch (...) {
    const std::lock_guard<std::mutex> lock(mutex_);
    // The main thread's exception may carry a jump that R has begun, which must not be dropped.
    if (!failure_ || !membership.is_worker) failure_ = std::current_exception();
    cancelled_ = true;
  }
}

void checkpoint() {
  Team* team = membership.team;
  if (team == nullptr) return;
  if (team->cancelled_) throw Cancelled();
  if (!membership.is_worker) team->poll_if_due();
}

void on_main_thread(const std::function<void()>& call) {
  if (!membership.is_worker) {
    // A call may be slow in a loop that is otherwise too quick to need a checkpoint.
    if (membership.team != nullptr) membership.team->poll_if_due();
    return call();
  }
  Team& team = *membership.team;
  Team::Request request;
  request.call = &call;
  std::unique_lock<std::mutex> lock(team.mutex_);
  team.requests_.push_back(&request);
  ++team.n_requests_;
  team.wake_main_.notify_one();
  const auto is_answered = [&] { return request.is_done.load(); };
  lock.unlock();
  spin_until(is_answered);
  lock.lock();
  request.answered.wait(lock, is_answered);
  if (team.cancelled_) throw Cancelled();
}

}  // namespace treebsde
