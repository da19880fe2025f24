#include "support/team.hpp"

#include <algorithm>
#include <system_error>

namespace hv {

using namespace std::chrono_literals;
using std::size_t;

// A thread takes some tens of microseconds to start, so a call earns its helpers by lasting.
constexpr auto kTimePerHelper = 100us;
constexpr auto kPollInterval = 50ms;

Team::Team(size_t workers, Poll poll) : workers_(workers), poll_(std::move(poll)) {}

Team::~Team() {
  if (helpers_.empty()) return;
  {
    std::lock_guard lock(mutex_);
    closing_ = true;
  }
  changed_.notify_all();
  for (auto& helper : helpers_) helper.join();
}

template <class Work>
void Team::guarded(Work work) {
  try {
    work();
  } catch (...) {
    std::lock_guard lock(mutex_);
    if (!failure_) failure_ = std::current_exception();
    stopped_ = true;
  }
}

void Team::drain(Job& job, size_t worker) {
  guarded([&] {
    for (size_t index; (index = job.next.fetch_add(1)) < job.count;) {
      tick();
      job.task(index, worker);
    }
  });
}

Team::Job* Team::open_job() const {
  if (stopped_) return nullptr;
  auto found = std::find_if(jobs_.begin(), jobs_.end(), [](Job* j) { return j->next < j->count; });
  return found == jobs_.end() ? nullptr : *found;
}

bool Team::help(std::unique_lock<std::mutex>& lock, size_t worker) {
  Job* job = open_job();
  if (!job) return false;
  ++job->helpers;
  lock.unlock();
  drain(*job, worker);
  lock.lock();
  if (--job->helpers == 0) changed_.notify_all();
  return true;
}

void Team::serve(size_t worker) {
  // Allocates this thread's exception state now; when memory has run out, that would abort.
  [[maybe_unused]] volatile bool primed = bool(std::current_exception());
  std::unique_lock lock(mutex_);
  while (!closing_) {
    if (!help(lock, worker)) changed_.wait(lock);
  }
}

void Team::for_each(size_t count, const Task& task, bool outermost) {
  if (workers_ == 1 || count == 1) {
    for (size_t index = 0; index < count; ++index) {
      tick();
      task(index, 0);
    }
    return;
  }
  Job job{task, count};
  std::unique_lock lock(mutex_);
  jobs_.push_back(&job);
  lock.unlock();
  changed_.notify_all();
  drain(job, 0);

  lock.lock();
  jobs_.erase(std::find(jobs_.begin(), jobs_.end(), &job));
  while (job.helpers) {
    if (!(outermost && help(lock, 0))) changed_.wait_for(lock, 1ms);
    lock.unlock();
    guarded([&] { tick(); });
    lock.lock();
  }
  if (failure_) std::rethrow_exception(failure_);
}

void Team::hire(Clock::duration elapsed) {
  const size_t earned = std::min(workers_ - 1, size_t(elapsed / kTimePerHelper));
  if (!can_hire_ || helpers_.size() >= earned) return;
  {
    std::lock_guard lock(mutex_);
    if (!open_job()) return;
  }
  try {
    while (helpers_.size() < earned) helpers_.emplace_back(&Team::serve, this, helpers_.size() + 1);
  } catch (const std::system_error&) {
    can_hire_ = false;  // The work still gets done, by those already here.
  }
}

void Team::finish(double fronts) {
  double before = finished_.load(std::memory_order_relaxed);
  while (!finished_.compare_exchange_weak(before, before + fronts, std::memory_order_relaxed)) {
  }
}

void Team::tick() {
  if (stopped_.load(std::memory_order_relaxed)) {
    std::lock_guard lock(mutex_);
    std::rethrow_exception(failure_);
  }
  if (std::this_thread::get_id() != caller_) return;
  const auto now = Clock::now();
  hire(now - started_);
  if (now - polled_ > kPollInterval) {
    polled_ = now;
    poll_(finished_.load(std::memory_order_relaxed));
  }
}

}  // namespace hv
