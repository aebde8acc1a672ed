// −∇² by the symmetric interior penalty method, with u = 0 on the boundary and the penalty τ = k (k + 1) / h.
#pragma once

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>

#include "space.h"

template <typename Real> using Field = LinearAlgebra::distributed::Vector<Real>;

template <int degree, typename Real> class Laplacian : public Subscriptor {
  public:
    using Pack = VectorizedArray<Real>;
    using Loops = MatrixFree<3, Real>;
    using Cell = FEEvaluation<3, degree, degree + 1, 1, Real>;
    static constexpr Real penalty_factor = degree * (degree + 1);

    Loops loops;

    explicit Laplacian(const Space &space) {
        typename Loops::AdditionalData settings;
        settings.tasks_parallel_scheme = Loops::AdditionalData::none;
        settings.mapping_update_flags = update_gradients | update_JxW_values;
        settings.mapping_update_flags_inner_faces = settings.mapping_update_flags | update_normal_vectors;
        settings.mapping_update_flags_boundary_faces = settings.mapping_update_flags_inner_faces;
        loops.reinit(*space.mapping, space.unknowns, AffineConstraints<Real>(), QGauss<1>(degree + 1), settings);
        store_penalties();
    }

    Field<Real> zeros() const {
        Field<Real> field;
        loops.initialize_dof_vector(field);
        return field;
    }

    types::global_dof_index m() const { return loops.get_dof_handler().n_dofs(); }

    void vmult(Field<Real> &image, const Field<Real> &field) const {
        constexpr auto access = Loops::DataAccessOnFaces::gradients;
        loops.loop(&Laplacian::cells, &Laplacian::inner_faces, &Laplacian::walls, this, image, field,
                   /* zero the image */ true, access, access);
    }

  private:
    using Face = FEFaceEvaluation<3, degree, degree + 1, 1, Real>;
    using Range = std::pair<unsigned, unsigned>;
    static inline const auto traces = EvaluationFlags::values | EvaluationFlags::gradients;

    AlignedVector<Pack> penalties;

    void store_penalties() {
        const auto inverse_height = [&](unsigned batch, bool inner) {
            Face face(loops, inner);
            face.reinit(batch);
            // On a face, deal.II puts the reference axis that crosses it last.
            return std::abs((face.get_normal_vector(0) * face.inverse_jacobian(0))[2]);
        };
        const unsigned inner_batches = loops.n_inner_face_batches();
        for (unsigned batch = 0; batch < inner_batches + loops.n_boundary_face_batches(); ++batch) {
            const Pack sum = inverse_height(batch, true) + inverse_height(batch, batch >= inner_batches);
            penalties.push_back(penalty_factor / 2 * sum);
        }
    }

    // (∇v, ∇u)
    void cells(const Loops &, Field<Real> &image, const Field<Real> &field, const Range &range) const {
        Cell cell(loops);
        for (unsigned batch = range.first; batch < range.second; ++batch) {
            cell.reinit(batch);
            cell.gather_evaluate(field, EvaluationFlags::gradients);
            for (unsigned q = 0; q < Cell::static_n_q_points; ++q) cell.submit_gradient(cell.get_gradient(q), q);
            cell.integrate_scatter(EvaluationFlags::gradients, image);
        }
    }

    // ([v], τ [u] − {∂ₙu}) − ({∂ₙv}, [u])
    void inner_faces(const Loops &, Field<Real> &image, const Field<Real> &field, const Range &range) const {
        Face inner(loops, true), outer(loops, false);
        for (unsigned batch = range.first; batch < range.second; ++batch) {
            for (Face *side : {&inner, &outer}) {
                side->reinit(batch);
                side->gather_evaluate(field, traces);
            }
            const Pack penalty = penalties[batch];
            for (unsigned q = 0; q < Face::static_n_q_points; ++q) {
                const Pack jump = inner.get_value(q) - outer.get_value(q);
                const Pack slope = Real(0.5) * (inner.get_normal_derivative(q) + outer.get_normal_derivative(q));
                const Pack flux = penalty * jump - slope;
                inner.submit_value(flux, q);
                outer.submit_value(-flux, q);
                inner.submit_normal_derivative(Real(-0.5) * jump, q);
                outer.submit_normal_derivative(Real(-0.5) * jump, q);
            }
            for (Face *side : {&inner, &outer}) side->integrate_scatter(traces, image);
        }
    }

    // (v, 2 τ u − ∂ₙu) − (∂ₙv, u)
    void walls(const Loops &, Field<Real> &image, const Field<Real> &field, const Range &range) const {
        Face wall(loops, true);
        for (unsigned batch = range.first; batch < range.second; ++batch) {
            wall.reinit(batch);
            wall.gather_evaluate(field, traces);
            const Pack penalty = Real(2) * penalties[batch];
            for (unsigned q = 0; q < Face::static_n_q_points; ++q) {
                const Pack value = wall.get_value(q);
                wall.submit_value(penalty * value - wall.get_normal_derivative(q), q);
                wall.submit_normal_derivative(-value, q);
            }
            wall.integrate_scatter(traces, image);
        }
    }
};
