// The threads of one call into the core. They end with the call, so none outlives an interrupt
// and a later fork is safe.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace treebsde {

class Team {
 public:
  using Task = std::function<void(std::size_t index, std::size_t thread)>;

  // `poll` runs on the main thread several times a second and throws to stop the work. With
  // `serves_callbacks` the main thread takes no tasks, so that it answers on_main_thread() at once.
  Team(std::size_t n_threads, bool serves_callbacks, std::function<void()> poll);
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  // The `thread` that a task gets is below this; it indexes scratch space.
  std::size_t size() const { return size_; }

  // Runs task(0), ..., task(n - 1) in any order and rethrows the first exception. Called from
  // inside a task, it runs them there in turn, with that task's `thread`.
  void for_each(std::size_t n, const Task& task);

 private:
  friend void checkpoint();
  friend void on_main_thread(const std::function<void()>& call);
  struct Request;

  void work(std::size_t thread);
  void take_tasks(std::size_t thread);
  void close_round();
  void serve_until_idle();
  void poll_if_due();
  void run_guarded(const std::function<void()>& call);
  void stop_workers();

  std::size_t size_;
  bool main_takes_tasks_;
  std::function<void()> poll_;
  std::chrono::steady_clock::time_point next_poll_;
  Team* outer_team_;
  std::vector<std::thread> workers_;

  std::mutex mutex_;
  std::condition_variable wake_workers_;
  std::condition_variable wake_main_;
  std::deque<Request*> requests_;
  std::exception_ptr failure_;
  const Task* task_ = nullptr;
  std::size_t n_tasks_ = 0;
  bool closing_ = false;
  // Workers join a round only while it is open, so nobody waits for one that woke too late.
  bool is_round_open_ = false;
  std::atomic<std::size_t> next_task_{0};
  std::atomic<std::size_t> round_{0};
  std::atomic<std::size_t> n_busy_{0};  // workers in the round, and one more while it is open
  std::atomic<std::size_t> n_requests_{0};
  std::atomic<bool> cancelled_{false};
};

// Throws if the user interrupted or another task failed. Long loops call it every few
// milliseconds, from any thread. It does nothing outside a team.
void checkpoint();

// Runs `call` on the thread that made the team, and waits for it.
void on_main_thread(const std::function<void()>& call);

}  // namespace treebsde
