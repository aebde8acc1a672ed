// A mesh of the unit cube with its DG space.
#pragma once

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>

using namespace dealii;

inline Point<3> bend(const Point<3> &point) {
    const auto wave = [](double phase) { return 0.05 * std::sin(2 * numbers::PI * phase); };
    const double x = point[0], y = point[1], z = point[2];
    return {x + wave(y + z + 0.1), y + wave(x - z), z + wave(x - y + 0.3)};
}

// Nodes at the Gauss points save the interpolation in cells. The Hermite-like basis lets a face read only two layers
// of a cell's unknowns, which gains more from degree 4 on.
template <int dim> std::unique_ptr<FiniteElement<dim>> fastest_basis(unsigned degree) {
    if (degree < 4) return std::make_unique<FE_DGQArbitraryNodes<dim>>(QGauss<1>(degree + 1));
    return std::make_unique<FE_DGQHermite<dim>>(degree);
}

struct Space {
    Triangulation<3> mesh;
    DoFHandler<3> unknowns;
    std::unique_ptr<Mapping<3>> mapping;

    Space(unsigned degree, std::vector<unsigned> cells, bool curved) {
        // Refinement numbers the cells along a Z curve, which keeps neighbours close in memory.
        unsigned refinements = 0;
        for (; (cells[0] | cells[1] | cells[2]) % 2 == 0; ++refinements)
            for (unsigned &count : cells) count /= 2;
        GridGenerator::subdivided_hyper_rectangle(mesh, cells, Point<3>(), Point<3>(1, 1, 1));
        mesh.refine_global(refinements);
        unknowns.reinit(mesh);
        unknowns.distribute_dofs(*fastest_basis<3>(degree));
        mapping = std::make_unique<MappingQ<3>>(1);
        if (curved) {
            auto bent = std::make_unique<MappingQCache<3>>(degree);
            bent->initialize(*mapping, mesh, [](const auto &, const Point<3> &point) { return bend(point); }, false);
            mapping = std::move(bent);
        }
    }
};
