// The forest of buggy.py. The first argument names its bug.
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "cfbench.hpp"

using Pair = std::pair<int, int>;
using Neighbours = std::vector<std::set<int>>;

struct Forest {
  Forest(int n, std::string bug) : bug(bug), tree(n), spare(n) {
    while (labels < n) label.push_back(labels++);
    if (bug == "ballast") ballast.assign(32 << 20, 1);
    static int instances = 0;
    if (bug == "one_instance" && instances++) throw std::bad_alloc();
  }
  Forest(const Forest&) = delete;

  void insert(int u, int v) {
    if (ever_present.insert(std::minmax(u, v)).second || bug != "stale") known_apart.clear();
    as_given.insert({u, v});
    if (label[u] == label[v]) return link(spare, u, v);
    const auto side = smaller_side(u, v);
    const int other = label[side[0] == u ? v : u];
    for (int x : side) label[x] = other;
    link(tree, u, v);
  }

  void erase(int u, int v) {
    if (bug == "slow_erase") usleep(2000);
    if (spare[u].count(v)) {
      if (bug != "nontree" && (bug != "order" || as_given.count({u, v}))) unlink(spare, u, v);
      return;
    }
    unlink(tree, u, v);
    const auto side = smaller_side(u, v);
    const std::set<int> members(side.begin(), side.end());
    for (std::size_t i = 0; i < side.size() && (bug != "gives_up" || i < 64); ++i)
      for (int y : spare[side[i]])
        if (!members.count(y)) return replace(side[i], y);
    for (int x : side) label[x] = labels;
    ++labels;
  }

  bool connected(int u, int v) {
    if (label[u] != label[v]) known_apart.insert({u, v});
    return bug == "always" || !known_apart.count({u, v});
  }

  void replace(int x, int y) {
    if (bug == "raises") throw std::runtime_error("no such edge");
    if (bug == "dies") recurse();
    while (bug == "hangs") sleep(1);
    unlink(spare, x, y);
    link(tree, x, y);
  }

  int recurse() {
    volatile char frame[1024] = {1};
    return frame[0] ? recurse() + frame[1] : 0;
  }

  std::vector<int> smaller_side(int u, int v) {
    std::vector<int> queues[2] = {{u}, {v}};
    std::set<int> seen = {u, v};
    for (std::size_t at = 0;; ++at)
      for (auto& queue : queues) {
        if (at == queue.size()) return queue;
        for (int w : tree[queue[at]])
          if (seen.insert(w).second) queue.push_back(w);
      }
  }

  static void link(Neighbours& of, int u, int v) { of[u].insert(v), of[v].insert(u); }
  static void unlink(Neighbours& of, int u, int v) { of[u].erase(v), of[v].erase(u); }

  std::string bug;
  Neighbours tree, spare;
  std::vector<int> label;
  std::vector<char> ballast;
  int labels = 0;
  std::set<Pair> as_given, ever_present, known_apart;
};

int main(int argc, char** argv) {
  std::printf("no newline");
  return cfbench::run(argc, argv, [&](int n) { return Forest(n, argv[1]); });
}
