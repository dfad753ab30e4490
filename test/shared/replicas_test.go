package shared_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/acre-emulator/acre/test/conformance"
	"github.com/acre-emulator/acre/test/internal/rig"
)

const apiVersion = "?api-version=2025-11-01"

func TestConformance(t *testing.T) {
	withBackends(t, []string{conformance.Program}, func(t *testing.T, f *farm) {
		conformance.Run(t, f.Machine, f.Up())
		wantNoState(t, f.Data)
	})
}

func wantNoState(t *testing.T, folder string) {
	t.Helper()
	files, err := os.ReadDir(folder)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		if name := file.Name(); !strings.HasSuffix(name, ".lock") && !slices.Contains([]string{"ca.pem", "instance.json", "acre.log"}, name) {
			t.Errorf("the data folder holds %s", name)
		}
	}
}

func TestReplicas(t *testing.T) {
	withReplicas(t, func(t *testing.T, f *farm) {
		for _, test := range []struct {
			name string
			run  func(*testing.T, *farm, rig.Registry)
		}{
			{"uploads", uploadsMoveBetweenReplicas},
			{"revocation", aRevocationHoldsEverywhereAtOnce},
			{"resolvers", dnsAnswersAgree},
			{"webhooks", eachEventIsDeliveredOnce},
			{"collection", collectorsRacePushes},
			{"controls", perProcessControlsSaySo},
			{"snapshots", snapshotsMoveBetweenBackEnds},
		} {
			registry := f.controlPlanes[0].CreateRegistry(test.name, "Premium")
			t.Run(test.name, func(t *testing.T) { test.run(t, f, registry) })
		}
		for _, replica := range f.controlPlanes {
			wantNoState(t, replica.machine.Data)
		}
	})
}

func uploadsMoveBetweenReplicas(t *testing.T, f *farm, registry rig.Registry) {
	// The token too comes from one replica and is used on both.
	c := f.client(t, registry, 0, 1).signedIn()
	blob, digest := randomBlob(3000)
	upload := c.beginUpload()
	c.want(http.StatusAccepted, http.MethodPatch, upload, blob[:1000], "Content-Range", "0-999")
	c.want(http.StatusAccepted, http.MethodPatch, upload, blob[1000:2000], "Content-Range", "1000-1999")
	c.want(http.StatusRequestedRangeNotSatisfiable, http.MethodPatch, upload, blob[1000:2000], "Content-Range", "1000-1999")
	c.want(http.StatusCreated, http.MethodPut, upload+"?digest="+digest, blob[2000:])
	// One replica signs the redirect, and the other serves it.
	if got := c.want(http.StatusPartialContent, http.MethodGet, "/v2/app/blobs/"+digest, nil, "Range", "bytes=500-2499"); !bytes.Equal(got.body, blob[500:2500]) {
		t.Error("the blob came back changed")
	}

	upload = c.beginUpload()
	c.want(http.StatusAccepted, http.MethodPatch, upload, []byte("other bytes"))
	c.want(http.StatusBadRequest, http.MethodPut, upload+"?digest="+digest, nil)
}

func aRevocationHoldsEverywhereAtOnce(t *testing.T, f *farm, registry rig.Registry) {
	wantEverywhere := func(status int, registry rig.Registry) {
		t.Helper()
		for i := range f.dataPlanes {
			f.client(t, registry, i).want(status, http.MethodGet, "/v2/", nil)
		}
	}
	for _, replica := range f.controlPlanes {
		wantEverywhere(http.StatusOK, registry)
		renewed := replica.ARM(http.MethodPost, registry.Path+"/regenerateCredential"+apiVersion, `{"name":"password"}`)
		wantEverywhere(http.StatusUnauthorized, registry)
		registry.Password = rig.Decode[struct{ Passwords []struct{ Value string } }](t, renewed).Passwords[0].Value
	}
	wantEverywhere(http.StatusOK, registry)
	f.controlPlanes[1].ARM(http.MethodDelete, registry.Path+apiVersion, "")
	wantEverywhere(http.StatusNotFound, registry)
}

func dnsAnswersAgree(t *testing.T, f *farm, registry rig.Registry) {
	host, _, _ := strings.Cut(registry.LoginServer, ":")
	wantEverywhere := func(want ...string) {
		t.Helper()
		for _, replica := range f.controlPlanes {
			resolver := net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
				return new(net.Dialer).DialContext(ctx, network, replica.DNSAddress)
			}}
			got, err := resolver.LookupHost(t.Context(), host)
			if failure, failed := errors.AsType[*net.DNSError](err); !slices.Equal(got, want) || failed && !failure.IsNotFound {
				t.Errorf("%s answers %v, %v; want %v", replica.DNSAddress, got, err, want)
			}
		}
	}
	wantEverywhere(dataPlaneIPs[0])
	f.controlPlanes[0].ARM(http.MethodDelete, registry.Path+apiVersion, "")
	wantEverywhere()
	f.controlPlanes[1].CreateRegistry(registry.Name, "Basic")
	wantEverywhere(dataPlaneIPs[0])
}

// pushAll pushes that many images at once, and returns their digests by tag.
func pushAll(c client, count int) map[string]string {
	c.t.Helper()
	var pushes errgroup.Group
	var mu sync.Mutex
	digests := map[string]string{}
	for i := range count {
		pushes.Go(func() error {
			tag := fmt.Sprint("v", i)
			digest, err := c.push(tag)
			mu.Lock()
			defer mu.Unlock()
			digests[tag] = digest
			return err
		})
	}
	if err := pushes.Wait(); err != nil {
		c.t.Fatal(err)
	}
	return digests
}

func eachEventIsDeliveredOnce(t *testing.T, f *farm, registry rig.Registry) {
	tags := make(chan string, 100)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var event struct{ Target struct{ Tag string } }
		if err := json.NewDecoder(r.Body).Decode(&event); err != nil {
			t.Error(err)
		}
		tags <- event.Target.Tag
	}))
	defer receiver.Close()
	f.controlPlanes[1].ARM(http.MethodPut, registry.Path+"/webhooks/onpush"+apiVersion,
		`{"location":"westeurope","properties":{"serviceUri":"`+receiver.URL+`","actions":["push"]}}`)

	c := f.client(t, registry, 0, 1)
	want := slices.Sorted(maps.Keys(pushAll(c, 12)))
	// A webhook's events leave in order, so any second copy would come before this one.
	if _, err := c.push("last"); err != nil {
		t.Fatal(err)
	}
	var got []string
	rig.Eventually(t, "the last event arrives", func() bool {
		for len(tags) > 0 {
			got = append(got, <-tags)
		}
		return slices.Contains(got, "last")
	})
	if before := slices.Sorted(slices.Values(got[:len(got)-1])); !slices.Equal(before, want) {
		t.Errorf("received %v, want each of %v once and then the last", got, want)
	}
}

func collectorsRacePushes(t *testing.T, f *farm, registry rig.Registry) {
	c := f.client(t, registry, 0, 1)
	blob, unused := randomBlob(100)
	c.want(http.StatusCreated, http.MethodPut, c.beginUpload()+"?digest="+unused, blob)
	abandoned := c.beginUpload()
	f.controlPlanes[0].machine.For(t).Must("acre", "clock", "advance", "48h")

	pushing, stop := context.WithCancel(t.Context())
	var collectors sync.WaitGroup
	for _, replica := range f.controlPlanes {
		collectors.Go(func() {
			for again := true; again; again = pushing.Err() == nil {
				if output, err := replica.machine.Command("acre", "gc").CombinedOutput(); err != nil {
					t.Errorf("acre gc: %v: %s", err, output)
				}
			}
		})
	}
	digests := func() map[string]string {
		defer collectors.Wait()
		defer stop()
		return pushAll(c, 12)
	}()

	m := f.controlPlanes[1].machine.For(t)
	m.Must("acre", "gc") // the others may have spared the blob for the uploads then open in its repository
	c.want(http.StatusNotFound, http.MethodHead, "/v2/app/blobs/"+unused, nil)
	c.want(http.StatusNotFound, http.MethodGet, abandoned, nil)
	for tag, digest := range digests {
		c.wantImage(tag, digest)
	}
	m.Must("acre", "verify")
}
