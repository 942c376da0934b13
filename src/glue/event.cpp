#include "glue/event.h"

#include "event/exercise.h"
#include "event/payment.h"
#include "event/terms.h"
#include "glue/function.h"
#include "glue/program.h"

namespace treebsde::glue {
namespace {

// An absent field stands for all times.
Dates read_dates(const Fields& fields, const char* name, const Problem& problem) {
  if (!fields.has(name)) return Dates::all_times();
  std::vector<double> times = fields.numbers(name, problem.start, problem.horizon);
  if (!std::is_sorted(times.begin(), times.end())) fields.refuse(name);
  return {std::move(times), problem.span()};
}

class StoredTerms : public Terms {
 public:
  StoredTerms(SEXP event, SEXP sde, const Problem& problem)
      : fields_(event, "event"), sde_(sde), problem_(&problem) {}

  const Fields& fields() const { return fields_; }

  Dates dates() const override { return read_dates(fields_, "times", *problem_); }
  Function amount(const char* name) const override { return function(name, problem_->m()); }
  Function function(const char* name, size_t width) const override {
    SEXP stored = fields_.function(name);
    if (Rf_inherits(stored, "fbsde_block") != FALSE) {
      return read_function(fields_, {name, sde_, problem_->m(), width});
    }
    const std::string role = std::string(fields_.text("name")) + "$" + name;
    return read_typed_function(stored, {role.c_str(), sde_, problem_->m(), width});
  }
  std::vector<double> numbers(const char* name, double min, double max) const override {
    return fields_.numbers(name, min, max);
  }
  size_t choice(const char* name, std::initializer_list<std::string_view> choices) const override {
    return fields_.choice(name, choices);
  }

 private:
  Fields fields_;
  SEXP sde_;
  const Problem* problem_;
};

std::shared_ptr<const Event> read_event(const StoredTerms& terms) {
  const std::string_view kind = terms.fields().text("kind");
  if (kind == "payment") return std::make_shared<Payment>(terms);
  terms.fields().refuse("kind");
}

// The elements of a list that may be absent.
std::vector<SEXP> elements(const Fields& owner, const char* name) {
  SEXP list = owner.get(name);
  if (list != R_NilValue && TYPEOF(list) != VECSXP) owner.refuse(name);
  std::vector<SEXP> all;
  for (R_xlen_t k = 0; k < Rf_xlength(list); ++k) all.push_back(VECTOR_ELT(list, k));
  return all;
}

}  // namespace

Events read_events(const Fields& stored, const Problem& problem) {
  Events events;
  for (SEXP event : elements(stored, "events")) {
    events.push_back(read_event({event, stored.get("forward"), problem}));
  }
  if (stored.has("obstacle")) {
    const Role role{"obstacle", stored.get("forward"), problem.m(), problem.m()};
    events.push_back(std::make_shared<Exercise>(read_dates(stored, "exercise_times", problem),
                                                read_function(stored, role)));
  } else if (stored.has("exercise_times")) {
    stored.refuse("exercise_times");
  }
  return events;
}

}  // namespace treebsde::glue
