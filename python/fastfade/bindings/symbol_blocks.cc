// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/fastfade/joint_receiver.h>
#include <gnuradio/fastfade/receiver_stages.h>

namespace gr::fastfade {
namespace {

template <typename Block>
auto bind_block(py::module_& module, const char* name)
{
    return py::class_<Block, gr::block, gr::basic_block, typename Block::sptr>(module, name)
        .def(py::init(&Block::make));
}

} // namespace

void bind_symbol_blocks(py::module_& module)
{
    const py::call_guard<py::gil_scoped_release> unlocked; // a setter waits for work() to end
    bind_block<ofdm_demodulator>(module, "ofdm_demodulator");
    bind_block<delay_estimator>(module, "delay_estimator");
    bind_block<kalman_bem_estimator>(module, "kalman_bem_estimator")
        .def("_set_prior", &kalman_bem_estimator::set_prior, unlocked);
    bind_block<qr_equaliser>(module, "qr_equaliser")
        .def("_set_settings", &qr_equaliser::set_settings, unlocked);
    bind_block<joint_receiver>(module, "joint_receiver")
        .def("_set_method", &joint_receiver::set_method, unlocked);
}

} // namespace gr::fastfade
