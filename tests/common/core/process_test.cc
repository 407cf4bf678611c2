#include <gtest/gtest.h>

#include <cmath>

#include "common/platform/file_lock.h"
#include "common/platform/resources.h"
#include "tests/support/scratch.h"

namespace neuromod {
namespace {

TEST(AvailableCores, ObeysTheQuotaOfAnyCgroupAbove) {
  const test::Scratch root;
  const int unlimited = AvailableCores(root.Path());
  if (unlimited == 1) GTEST_SKIP() << "lacks cores: one cannot be limited further";
  root.Write("proc/self/cgroup", "0::/job/step\n");
  root.Write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  EXPECT_EQ(AvailableCores(root.Path()), unlimited);
  root.Write("sys/fs/cgroup/job/cpu.max", "50000 100000\n");
  EXPECT_EQ(AvailableCores(root.Path()), 1);

  root.Write("proc/self/cgroup", "4:cpu,cpuacct:/old\n");
  root.Write("sys/fs/cgroup/cpu,cpuacct/old/cpu.cfs_period_us", "100000\n");
  root.Write("sys/fs/cgroup/cpu,cpuacct/old/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(AvailableCores(root.Path()), unlimited);
  root.Write("sys/fs/cgroup/cpu,cpuacct/old/cpu.cfs_quota_us", "100000\n");
  EXPECT_EQ(AvailableCores(root.Path()), 1);
}

TEST(CgroupMemory, IsTheLeastLimitOfAnyCgroupAbove) {
  const test::Scratch root;
  root.Write("proc/self/cgroup", "0::/job/step\n");
  root.Write("sys/fs/cgroup/job/step/memory.max", "max\n");
  EXPECT_EQ(CgroupMemory(root.Path()), INFINITY);
  root.Write("sys/fs/cgroup/job/memory.max", "2000000000\n");
  EXPECT_EQ(CgroupMemory(root.Path()), 2e9);

  root.Write("proc/self/cgroup", "5:memory:/old\n");
  root.Write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "3000000000\n");
  EXPECT_EQ(CgroupMemory(root.Path()), 3e9);
}

TEST(FileLock, SaysWhoHoldsIt) {
  const test::Scratch scratch;
  const std::string path = scratch.Path("lock");
  {
    const auto first = FileLock::Take(path, "the first");
    EXPECT_EQ(FileLock::Take(path, "the second").status(), absl::AlreadyExistsError("the first"));
    EXPECT_EQ(FileLock::Holder(path), "the first");
  }
  EXPECT_EQ(FileLock::Holder(path), std::nullopt);
  EXPECT_TRUE(FileLock::Take(path, "the third").ok());
}

}  // namespace
}  // namespace neuromod
