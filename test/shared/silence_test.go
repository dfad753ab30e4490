package shared_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/app/backends/relaytest"
	"github.com/acre-emulator/acre/test/internal/rig"
)

// relay puts a relay before the back end that a variable names.
func (f *farm) relay(variable, port string) *relaytest.Relay {
	relay := relaytest.Start(f.t, f.Getenv(variable), port)
	f.Env = append(f.Env, variable+"="+relay.URL)
	return relay
}

func TestSilentBackEndsShowInHealthAndLoseNothing(t *testing.T) {
	t.Parallel()
	withBackends(t, nil, func(t *testing.T, f *farm) {
		database, storage := f.relay("ACRE_DATABASE", "5432"), f.relay("ACRE_BLOBS", "80")
		acre := f.Up()
		push := newPusher(t, acre)
		healthy := func() bool { return f.Try("acre", "health").Code == 0 }
		push("first")

		database.SilenceAll()
		push("after-a-failover")
		storage.Spoil("comp=appendblock", relaytest.Drop)
		push("after-a-lost-reply")

		for store, relay := range map[string]*relaytest.Relay{"database": database, "blob store": storage} {
			rig.Eventually(t, "acre is healthy", healthy)
			relay.SetDeaf(true)
			relay.SilenceAll()
			f.MustFail("dataplane is not healthy: the "+store, "acre", "health", "dataplane")
			f.MustFail("controlplane is not healthy", "acre", "health", "controlplane")
			if relay == storage {
				ready, err := acre.HTTP.Get(acre.ControlURL + "/readyz")
				if err != nil || ready.Body.Close() != nil || ready.StatusCode != http.StatusServiceUnavailable {
					t.Errorf("/readyz: %v, %v", ready, err)
				}
			}
			relay.SetDeaf(false)
			relay.DropAll()
			rig.Eventually(t, "acre is healthy again", healthy)
			push(strings.ReplaceAll(store, " ", "-"))
		}
		rig.Contains(t, f.Must("acre", "verify"), "Manifests: 5. Damaged: 0.")
	})
}
