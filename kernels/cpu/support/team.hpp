// The threads of one call. None outlives the call, so a fork never inherits a pool.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace hv {

class Team {
 public:
  using Task = std::function<void(std::size_t index, std::size_t worker)>;
  // Runs now and then on the calling thread with the fronts finished, whole or in part. It throws
  // to stop the call.
  using Poll = std::function<void(double finished)>;

  Team(std::size_t workers, Poll poll);
  ~Team();

  std::size_t workers() const { return workers_; }

  // Runs task(0) ... task(count - 1) in any order. A task may call this too: idle workers join in.
  // `worker` tells the threads apart in the outermost loop only.
  void for_each(std::size_t count, const Task& task, bool outermost = false);

  // Long loops call this every few microseconds. Throws once the call has failed or been stopped.
  void tick();

  // For loops whose turns may be too short to be worth a look at the clock.
  void tick_sometimes() {
    static thread_local unsigned turns = 0;
    if (++turns % 16 == 0) tick();
  }

  void finish(double fronts);

  // Too brief to have filled much memory.
  bool has_been_brief() const { return Clock::now() - started_ < std::chrono::milliseconds(1); }

 private:
  using Clock = std::chrono::steady_clock;
  struct Job {
    const Task& task;
    std::size_t count;
    std::atomic<std::size_t> next{0};
    std::size_t helpers = 0;
  };

  template <class Work>
  void guarded(Work work);
  void drain(Job& job, std::size_t worker);
  Job* open_job() const;
  bool help(std::unique_lock<std::mutex>& lock, std::size_t worker);
  void serve(std::size_t worker);
  void hire(Clock::duration elapsed);

  const std::size_t workers_;
  const Poll poll_;
  const std::thread::id caller_ = std::this_thread::get_id();
  const Clock::time_point started_ = Clock::now();
  Clock::time_point polled_ = started_;
  std::vector<std::thread> helpers_;
  bool can_hire_ = true;
  std::atomic<bool> stopped_{false};
  alignas(64) std::atomic<double> finished_{0};

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Job*> jobs_;
  std::exception_ptr failure_;
  bool closing_ = false;
};

}  // namespace hv
