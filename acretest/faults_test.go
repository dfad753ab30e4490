package acretest_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/acretest"
)

func TestFaultActsOnItsMatchesAndNoMoreOftenThanAsked(t *testing.T) {
	t.Parallel()
	emu := acretest.Start(t, demo)
	push(t, emu, "team/app:1")
	push(t, emu, "other:1")
	s := signIn(t, emu)
	for _, fault := range []acretest.Fault{
		{Registry: "DEMO12", Repository: "team/*", Method: "get", Times: 2, Status: 429, RetryAfter: 1500 * time.Millisecond},
		{Plane: "control", Operation: "Registries_Delete", Times: 1, Status: 503},
	} {
		fault.Effect = acretest.FailRequest
		check(t, emu.AddFault(t.Context(), fault))
	}
	s.registry(http.MethodGet, "/v2/other/manifests/1").expect(t, http.StatusOK, "")
	s.registry(http.MethodHead, "/v2/team/app/manifests/1").expect(t, http.StatusOK, "")
	for range 2 {
		got := s.registry(http.MethodGet, "/v2/team/app/manifests/1")
		if got.expect(t, http.StatusTooManyRequests, `"code":"TOOMANYREQUESTS"`); got.header.Get("Retry-After") != "2" {
			t.Errorf("Retry-After: %q", got.header.Get("Retry-After"))
		}
	}
	s.registry(http.MethodGet, "/v2/team/app/manifests/1").expect(t, http.StatusOK, "")
	s.arm(http.MethodDelete, demoPath, "").expect(t, http.StatusServiceUnavailable, `{"error":{"code":"ServiceUnavailable"`)
	s.arm(http.MethodGet, demoPath, "").expect(t, http.StatusOK, "")

	journal, err := emu.Journal(t.Context())
	check(t, err)
	var faulted []string
	for _, request := range journal {
		if request.Fault != "" {
			faulted = append(faulted, fmt.Sprint(request.Plane, " ", request.Operation, " ", request.Status))
		}
	}
	if want := []string{"data GetManifest 429", "data GetManifest 429", "control Registries_Delete 503"}; !slices.Equal(faulted, want) {
		t.Errorf("journal: %v", faulted)
	}
}

func TestTheSameSeedFailsTheSameRequests(t *testing.T) {
	t.Parallel()
	pattern := func(seed uint64) (outcomes string) {
		emu := acretest.Start(t, demo)
		check(t, emu.AddFault(t.Context(), acretest.Fault{Effect: acretest.FailRequest, Status: 500, Probability: 0.3, Seed: seed}))
		s := signIn(t, emu)
		for range 100 {
			outcomes += fmt.Sprint(s.registry(http.MethodGet, "/v2/").status / 100)
		}
		return outcomes
	}
	first := pattern(1)
	if failures := strings.Count(first, "5"); first != pattern(1) || first == pattern(2) || failures < 15 || failures > 45 {
		t.Errorf("%d failures in %s", failures, first)
	}
}

func TestFaultsThatCouldNeverWorkAreRefused(t *testing.T) {
	t.Parallel()
	emu := acretest.Start(t)
	for want, fault := range map[string]acretest.Fault{
		"effect must be":    {},
		"status must be":    {Effect: acretest.FailRequest, Status: 404},
		"needs a delay":     {Effect: acretest.DelayRequest},
		"takes no delay":    {Effect: acretest.CutBlob, Delay: time.Second},
		"between 0 and 1":   {Effect: acretest.CutBlob, Probability: 30},
		"control or data":   {Effect: acretest.CutBlob, Plane: "arm"},
		"acts on ARM":       {Effect: acretest.FailOperation, Plane: "data"},
		"is not a duration": {Effect: acretest.DelayRequest, Delay: -time.Second},
	} {
		if err := emu.AddFault(t.Context(), fault); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v, want %q", fault, err, want)
		}
	}
}

func TestLatencyHoldsARequestUntilTheClientGivesUp(t *testing.T) {
	t.Parallel()
	emu := acretest.Start(t, demo)
	check(t, emu.AddFault(t.Context(), acretest.Fault{Effect: acretest.DelayRequest, Delay: time.Hour}))
	client := emu.HTTPClient()
	client.Timeout = 300 * time.Millisecond
	if response, err := client.Get("https://demo12.azurecr.io/oauth2/token?service=demo12.azurecr.io"); err == nil {
		response.Body.Close()
		t.Errorf("answered %s", response.Status)
	}
	check(t, emu.ClearFaults(t.Context()))
	signIn(t, emu).registry(http.MethodGet, "/v2/").expect(t, http.StatusOK, "")
}

func TestRateLimitsFollowTheSKUOnceTheyAreOn(t *testing.T) {
	t.Parallel()
	now := time.Now()
	emu := acretest.Start(t, demo, acretest.WithClock(func() time.Time { return now }))
	referrers := "/v2/app/referrers/" + push(t, emu, "app:1")
	s := signIn(t, emu)
	allowed := func() (calls int) {
		for calls < 300 && s.registry(http.MethodGet, referrers).status == http.StatusOK {
			calls++
		}
		return calls
	}
	if calls := allowed(); calls != 300 {
		t.Fatalf("throttled after %d calls with the limits off", calls)
	}
	check(t, emu.SetRateLimits(t.Context(), true))
	if calls := allowed(); calls != 250 {
		t.Fatalf("Basic allowed %d calls", calls)
	}
	s.registry(http.MethodGet, "/v2/app/manifests/1").expect(t, http.StatusOK, "")
	token := s.registry(http.MethodGet, "/oauth2/token?service="+emu.LoginServer("demo12"))
	if left := token.header.Get("X-Ms-Ratelimit-Remaining-Calls-Per-Second"); left != "166.650000" {
		t.Errorf("after one of 10,000 token calls, %q are left each second", left)
	}
	check(t, emu.AdvanceClock(t.Context(), 45*time.Second))
	if got := s.registry(http.MethodGet, referrers); got.status != http.StatusTooManyRequests || got.header.Get("Retry-After") != "15" {
		t.Errorf("after 45 s: %+v", got)
	}
	check(t, emu.AdvanceClock(t.Context(), 15*time.Second))
	s.registry(http.MethodGet, referrers).expect(t, http.StatusOK, "")
	s.arm(http.MethodPatch, demoPath, `{"sku":{"name":"Premium"}}`).expect(t, http.StatusOK, "Premium")
	if calls := allowed(); calls != 300 {
		t.Errorf("Premium allowed %d calls", calls)
	}
}
