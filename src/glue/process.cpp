// Reads a forward process.
#include "function/one_sided.h"
#include "glue/fields.h"
#include "glue/function.h"
#include "glue/guide.h"
#include "glue/jumps.h"
#include "glue/problem.h"
#include "process/brownian.h"
#include "process/cir.h"
#include "process/custom.h"
#include "process/gbm.h"
#include "process/gbm_curves.h"
#include "process/heston.h"
#include "process/ou.h"
#include "scheme/model_tree/guide/coupling.h"

namespace treebsde::glue {
namespace {

class StoredParameters : public Parameters {
 public:
  StoredParameters(const Fields& fields, const Dates& breaks)
      : fields_(&fields), breaks_(&breaks), x0_(fields.numbers("x0")) {
    if (x0_.size() != fields.count("dim")) fields.refuse("x0");
    SEXP names = fields.get("state_names");
    if (TYPEOF(names) != STRSXP || static_cast<size_t>(XLENGTH(names)) != x0_.size()) {
      fields.refuse("state_names");
    }
  }

  const std::vector<double>& x0() const override { return x0_; }
  size_t noise_dim() const override { return fields_->count("noise_dim"); }
  size_t length(const char* name) const override { return Rf_xlength(fields_->get(name)); }
  std::vector<double> numbers(const char* name, size_t count, Range range) const override {
    return fields_->recycled(name, count, range.min, range.max);
  }
  size_t choice(const char* name, std::initializer_list<std::string_view> choices) const override {
    return fields_->choice(name, choices);
  }
  bool is_function(const char* name) const override {
    return Rf_isFunction(fields_->get(name)) != FALSE;
  }
  Function function(const char* name, size_t width) const override {
    return right_continuous(read_function(*fields_, {name, fields_->list(), 1, width}), *breaks_);
  }
  const Dates& breaks() const override { return *breaks_; }

  [[noreturn]] void refuse(const char* name) const override { fields_->refuse(name); }

 private:
  const Fields* fields_;
  const Dates* breaks_;
  std::vector<double> x0_;
};

std::shared_ptr<const Process> read_kind(std::string_view kind, const Parameters& stored) {
  if (kind == "brownian") return std::make_shared<Brownian>(stored);
  if (kind == "gbm") return std::make_shared<Gbm>(stored);
  if (kind == "gbm_curves") return std::make_shared<GbmWithCurves>(stored);
  if (kind == "heston") return std::make_shared<Heston>(stored);
  if (kind == "custom") return std::make_shared<CustomProcess>(stored);
  if (kind == "ou") return std::make_shared<OrnsteinUhlenbeck>(stored);
  if (kind == "cir") return std::make_shared<CoxIngersollRoss>(stored);
  if (kind == "coupled") return model_tree::await_guide(stored.x0(), stored.noise_dim());
  return nullptr;
}

}  // namespace

std::shared_ptr<const Process> read_process(SEXP sde, const Dates& breaks) {
  const Fields fields(sde, "forward process");
  const StoredParameters stored(fields, breaks);
  auto process = read_kind(fields.text("kind"), stored);
  if (!process || process->dim() != stored.x0().size()) fields.refuse("kind");
  if (process->noise_dim() != stored.noise_dim()) fields.refuse("noise_dim");
  return read_jumps(fields, fields.has("guide") ? read_guided(fields, process, breaks) : process);
}

}  // namespace treebsde::glue
