// Brownian increments with no mean over a group. They are scaled up so that each path alone still
// has the right law, and the part of the sampling error that is linear in the noise is gone.
#pragma once

#include "process/process.h"

namespace treebsde::theta {

// Centres each column. A single row is left as it is. The result may be a view of `storage`.
ConstView centre_noise(ConstView noise, Matrix& storage);

// A process that centres the noise that it is given. Centring is linear, so it commutes with the
// Brownian bridge. Unlike other processes, it serves one thread.
class CentredProcess : public Process {
 public:
  explicit CentredProcess(const Process& plain)
      : Process(plain.x0(), plain.noise_dim(), plain.order()), plain_(plain) {}

  void diffusion(double t, ConstView x, Diffusion& out) const override {
    plain_.diffusion(t, x, out);
  }
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override {
    plain_.step(t, dt, x, centre_noise(dw, noise_), next);
  }
  void state_at(double t, ConstView w, View x) const override {
    plain_.state_at(t, centre_noise(w, noise_), x);
  }

 private:
  const Process& plain_;
  mutable Matrix noise_;
};

}  // namespace treebsde::theta
