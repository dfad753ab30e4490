// Package faults describes how chosen requests are to misbehave. Package injector makes them.
package faults

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// ErrInvalid marks a rule that could never do what it says.
var ErrInvalid = errors.New("invalid fault")

// Effect is what a fault does to a request.
type Effect string

// The effects.
const (
	// Status answers with an error, in the plane's own shape, and does none of the work.
	Status Effect = "status"
	// Latency waits for Delay before the work.
	Latency Effect = "latency"
	// Cut drops the connection of a blob's download or upload part of the way through.
	Cut Effect = "cut"
	// SlowOperation keeps a long-running operation of ARM in progress for Delay.
	SlowOperation Effect = "slow-operation"
	// FailOperation makes a long-running operation of ARM end in failure, after Delay if there is one.
	FailOperation Effect = "fail-operation"
	// RoleDelay makes a new role assignment count only after Delay.
	RoleDelay Effect = "role-delay"
)

// Effects lists every effect.
func Effects() []Effect {
	return []Effect{Status, Latency, Cut, SlowOperation, FailOperation, RoleDelay}
}

// Rule says which requests misbehave, how often, and how.
type Rule struct {
	// These are compared with the request's journal entry. Empty matches anything,
	// case is ignored, and a final * matches any ending.
	Plane      journal.Plane `json:"plane,omitempty"`
	Registry   string        `json:"registry,omitempty"`
	Repository string        `json:"repository,omitempty"`
	Method     string        `json:"method,omitempty"`
	Operation  string        `json:"operation,omitempty"`

	// Times is how often the fault acts. Zero means without end.
	Times int64 `json:"times,omitempty"`
	// Probability is the chance of acting on a match, and zero means always. The same Seed picks the same matches.
	Probability float64 `json:"probability,omitempty"`
	Seed        uint64  `json:"seed,omitempty"`

	Effect Effect `json:"effect"`
	// Status is 408, 429 or a 5xx. RetryAfter is rounded up to seconds, and is 1s for a 429 unless given.
	Status     int           `json:"status,omitempty"`
	RetryAfter wire.Duration `json:"retryAfter,omitempty"`
	Delay      wire.Duration `json:"delay,omitempty"`
	// AfterBytes is where a transfer is cut. Zero means half-way.
	AfterBytes int64 `json:"afterBytes,omitempty"`
}

// Check returns [ErrInvalid] for a rule that makes no sense.
func (r *Rule) Check() error {
	takesDelay := r.Effect != Status && r.Effect != Cut
	onARM := r.Effect == SlowOperation || r.Effect == FailOperation || r.Effect == RoleDelay
	isErrorStatus := r.Status == http.StatusRequestTimeout || r.Status == http.StatusTooManyRequests || r.Status/100 == 5
	for _, c := range []struct {
		wrong   bool
		message string
	}{
		{!slices.Contains(Effects(), r.Effect), fmt.Sprintf("effect must be one of %v", Effects())},
		{r.Plane != "" && r.Plane != journal.ControlPlane && r.Plane != journal.DataPlane, "plane must be control or data"},
		{r.Times < 0 || r.AfterBytes < 0, "times and afterBytes cannot be negative"},
		{!(r.Probability >= 0 && r.Probability <= 1), "probability must be between 0 and 1"},
		{r.Effect == Status && !isErrorStatus, "status must be 408, 429 or 500 to 599"},
		{r.Effect != Status && (r.Status != 0 || r.RetryAfter != 0), "status and retryAfter go with the effect status"},
		{r.Effect != Cut && r.AfterBytes != 0, "afterBytes goes with the effect cut"},
		{!takesDelay && r.Delay != 0, "this effect takes no delay: add a latency fault as well"},
		{takesDelay && r.Effect != FailOperation && r.Delay == 0, "this effect needs a delay"},
		{onARM && (r.Plane == journal.DataPlane || r.Repository != ""), "this effect acts on ARM, which has no repositories and is not the data plane"},
		{r.Effect == Cut && r.Plane == journal.ControlPlane, "only the data plane transfers blobs"},
	} {
		if c.wrong {
			return fmt.Errorf("%w: %s", ErrInvalid, c.message)
		}
	}
	return r.checkOperation()
}

// Matches reports whether the rule is about the request with that entry.
func (r *Rule) Matches(entry *journal.Entry) bool {
	return like(string(entry.Plane), string(r.Plane)) && like(entry.Registry, r.Registry) &&
		like(entry.Repository, r.Repository) && like(entry.Method, r.Method) && like(entry.Operation, r.Operation)
}

func like(value, pattern string) bool {
	if prefix, open := strings.CutSuffix(pattern, "*"); open {
		return len(value) >= len(prefix) && strings.EqualFold(value[:len(prefix)], prefix)
	}
	return pattern == "" || strings.EqualFold(value, pattern)
}

// Picks decides a rule's nth match from the seed alone, so it does not matter which process asks.
func (r *Rule) Picks(n int64) bool {
	return r.Probability == 0 || rand.New(rand.NewPCG(r.Seed, uint64(n))).Float64() < r.Probability
}

// Fault is a rule that has been set.
type Fault struct {
	ID int64 `json:"id"`
	Rule
	// Matched counts the requests that it could have acted on, until it was used up.
	Matched int64 `json:"matched"`
	Acted   int64 `json:"acted"`
}

// UsedUp reports whether the fault has acted as often as it may.
func (f *Fault) UsedUp() bool { return f.Times > 0 && f.Acted >= f.Times }

// State is everything that is set.
type State struct {
	Faults     []Fault `json:"faults"`
	RateLimits bool    `json:"rateLimits"`
}
