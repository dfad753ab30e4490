package injector

import (
	"fmt"
	"maps"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/acre-emulator/acre/internal/store/resources"
)

// budget is one of ACR's limits, in calls a minute to one registry. One caller may use half of it.
type budget struct {
	name              string
	standard, premium int
}

var (
	reads     = budget{"reads", 10000, 20000}
	writes    = budget{"writes", 2000, 4000}
	deletes   = budget{"deletes", 1000, 4000}
	referrers = budget{"referrers calls", 500, 2000}
	// signIns has no limit per caller, who is not known yet.
	signIns = budget{"token calls", 10000, 20000}
)

func (x *exchange) budgets() []budget {
	switch method := x.r.Method; {
	case strings.HasPrefix(x.r.URL.Path, "/oauth2/"):
		return []budget{signIns}
	case x.entry.Operation == "ListReferrers":
		return []budget{referrers, reads}
	case method == http.MethodGet || method == http.MethodHead:
		return []budget{reads}
	case method == http.MethodDelete:
		return []budget{deletes}
	}
	return []budget{writes}
}

func (i *Injector) throttle(x *exchange) error {
	if x.downloadsBlob() {
		return nil // in Azure the redirect leads to a storage account
	}
	label, _ := i.names.Label(x.r.Host)
	registry, err := i.resources.RegistryByLabel(x.r.Context(), label)
	if err != nil {
		return err
	}
	var meters []meter
	for _, b := range x.budgets() {
		whole := meter{registry: registry.UID, budget: b.name, limit: b.standard}
		if registry.SKU == resources.Premium {
			whole.limit = b.premium
		}
		meters = append(meters, whole)
		if b != signIns {
			meters = append(meters, meter{registry: whole.registry, budget: b.name, caller: x.entry.Caller, limit: whole.limit / 2})
		}
	}
	full, left, wait := i.windows.spend(i.now(), meters)
	if x.r.Method == http.MethodDelete || x.budgets()[0] == signIns {
		x.w.Header().Set("X-Ms-Ratelimit-Remaining-Calls-Per-Second", strconv.FormatFloat(float64(left)/60, 'f', 6, 64))
	}
	if wait > 0 {
		who := "in all"
		if full.caller != "" {
			who = "per caller"
		}
		x.entry.Fault = "rate limit"
		x.entry.Deny(fmt.Sprintf("a %s registry allows %d %s a minute %s", registry.SKU, full.limit, full.budget, who),
			"wait as Retry-After says, or run: acre fault rate-limits off")
		i.refuse(x, http.StatusTooManyRequests, wait)
	}
	return nil
}

// meter counts one budget's calls to a registry, by one caller or by all.
type meter struct {
	registry, budget, caller string
	limit                    int
}

// windows counts calls in the minute that starts with the first, so Retry-After
// counts down from about 60 as ACR's does. Each process counts for itself.
type windows struct {
	mu      sync.Mutex
	open    map[meter]window
	cleaned time.Time
}

type window struct {
	began time.Time
	calls int
}

func (w window) covers(now time.Time) bool {
	return !now.Before(w.began) && now.Sub(w.began) < time.Minute
}

// spend counts a call on every meter, and returns how many more the tightest allows.
// If one is full it counts nothing, and returns that one and how long it will be.
func (w *windows) spend(now time.Time, meters []meter) (full meter, left int, wait time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.open == nil {
		w.open = map[meter]window{}
	}
	if now.Sub(w.cleaned).Abs() > time.Minute {
		maps.DeleteFunc(w.open, func(_ meter, old window) bool { return !old.covers(now) })
		w.cleaned = now
	}
	for _, m := range meters {
		if current := w.open[m]; current.covers(now) && current.calls >= m.limit {
			return m, 0, current.began.Add(time.Minute).Sub(now)
		}
	}
	left = math.MaxInt
	for _, m := range meters {
		current := w.open[m]
		if !current.covers(now) {
			current = window{began: now}
		}
		current.calls++
		w.open[m], left = current, min(left, m.limit-current.calls)
	}
	return meter{}, left, 0
}
