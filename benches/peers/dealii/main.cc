// Times one benchmark with deal.II, and prints it as an entry of `eddyline bench --json`.

#include <deal.II/base/multithread_info.h>
#include <deal.II/lac/solver_cg.h>

#include <chrono>
#include <iostream>
#include <optional>

#include "checks.h"
#include "multigrid.h"

static_assert(VectorizedArray<double>::size() == EXPECTED_LANES, "the edited config.h must come first");

struct Timing {
    std::size_t points;
    double seconds;
    std::optional<unsigned> iterations;
};

// The median over about a second, after a warm-up.
template <typename Work> double median_seconds(const Work &work) {
    using Clock = std::chrono::steady_clock;
    work();
    std::vector<double> times;
    for (double total = 0; total < 1 || times.size() < 3; total += times.back()) {
        const auto start = Clock::now();
        work();
        times.push_back(std::chrono::duration<double>(Clock::now() - start).count());
    }
    std::sort(times.begin(), times.end());
    return (times[(times.size() - 1) / 2] + times[times.size() / 2]) / 2;
}

template <int degree> Timing time_laplacian(const std::vector<unsigned> &cells, bool curved) {
    const Space space(degree, cells, curved);
    const Laplacian<degree, double> laplacian(space);
    check_symmetry(laplacian);
    check_consistency(laplacian, space);
    const Field<double> field = randomised(laplacian.zeros(), 0);
    Field<double> image = field;
    return {field.size(), median_seconds([&] { laplacian.vmult(image, field); }), {}};
}

// (v, 1)
template <int degree> Field<double> unit_source(const Laplacian<degree, double> &laplacian) {
    Field<double> source = laplacian.zeros();
    typename Laplacian<degree, double>::Cell cell(laplacian.loops);
    for (unsigned batch = 0; batch < laplacian.loops.n_cell_batches(); ++batch) {
        cell.reinit(batch);
        for (unsigned q = 0; q < cell.n_q_points; ++q) cell.submit_value(make_vectorized_array(1.), q);
        cell.integrate_scatter(EvaluationFlags::values, source);
    }
    return source;
}

Timing time_multigrid() {
    constexpr unsigned degree = 4, cells = 16;
    // ∫ u = (512 / π⁸) Σ 1 / (l² m² n² (l² + m² + n²)) over odd l, m and n
    constexpr double exact_integral = 0.0201685003;
    const Space space(degree, {cells, cells, cells}, false);
    const Laplacian<degree, double> laplacian(space);
    const VCycle<degree> preconditioner(cells);
    const Field<double> source = unit_source(laplacian);
    Field<double> solution = source;
    SolverControl control(100, 1e-12 * source.l2_norm());
    SolverCG<Field<double>> solver(control);
    // The smoothers estimate their eigenvalues on first use, which is in the warm-up.
    const double seconds = median_seconds([&] {
        solution = 0;
        solver.solve(laplacian, solution, source, preconditioner);
    });
    require_small("the error of the solution's integral", source * solution / exact_integral - 1, 1e-6);
    return {source.size(), seconds, control.last_step()};
}

Timing time_benchmark(const std::string &name) {
    if (name == "multigrid") return time_multigrid();
    for (const bool curved : {false, true}) {
        const std::string family = curved ? "laplacian-curved-" : "laplacian-box-";
        if (name == family + "3") return time_laplacian<3>({16, 16, 16}, curved);
        if (name == family + "4") return time_laplacian<4>({14, 14, 12}, curved);
        if (name == family + "5") return time_laplacian<5>({12, 12, 10}, curved);
    }
    throw std::runtime_error("give the name of a benchmark, such as laplacian-box-3 or multigrid");
}

int main(int count, char **arguments) try {
    MultithreadInfo::set_thread_limit(1);
    const auto [points, seconds, iterations] = time_benchmark(count == 2 ? arguments[1] : "");
    std::cout << "{\"name\": \"" << arguments[1] << "\", \"points\": " << points
              << ", \"nanoseconds_per_point\": " << 1e9 * seconds / points
              << ", \"iterations\": " << (iterations ? std::to_string(*iterations) : "null") << "}\n";
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
