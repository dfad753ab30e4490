package bench_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

// BenchmarkAThousandRegistries compares two instances, of 100 and of 1,000 registries, which take turns.
func BenchmarkAThousandRegistries(b *testing.B) {
	rig.RunBare(b, nil, func(b *testing.B, m *rig.Machine) {
		small, large := withRegistries(b, m, 100), withRegistries(b, m, 1000)
		for i, name := range []string{"ARM-GET", "ARM-page", "name-check", "manifest-GET"} {
			var ratios []float64
			for range 3 * rounds {
				ratios = append(ratios, cost(b, large[i])/cost(b, small[i]))
			}
			b.ReportMetric(median(ratios), name+"-ratio")
		}
		b.ReportMetric(0, "ns/op")
	})
}

func cost(b *testing.B, request func() error) float64 {
	began := time.Now()
	for range 100 {
		check(b, request())
	}
	return time.Since(began).Seconds()
}

// withRegistries starts an instance of its own, and returns the requests to time on it.
func withRegistries(b *testing.B, m *rig.Machine, count int) []func() error {
	m = m.For(b)
	m.Env = append(m.Env, fmt.Sprint("ACRE_DATA=data", count))
	acre := m.Up("--arm-port", "0", "--registry-port", "0", "--dns-port", "0", "--proxy-port", "0")
	b.Cleanup(func() { m.Must("acre", "down") })
	var registries []rig.Registry
	for n := range count {
		registries = append(registries, acre.CreateRegistry(fmt.Sprintf("demo%04d", n), "Basic"))
	}
	middle := registries[count/2]
	data := &plainclient.Client{HTTP: newHTTPClient(), Host: middle.LoginServer, Repository: "app"}
	check(b, data.SignIn(middle.Name, middle.Password))
	check(b, data.Push(plainclient.NewImage(10), "1"))

	arm := &plainclient.Client{HTTP: acre.HTTP, Token: acre.Token()}
	subscription := acre.ARMEndpoint + "/subscriptions/" + acre.SubscriptionID
	const provider, version = "/providers/Microsoft.ContainerRegistry", "?api-version=2025-11-01"
	get := func(client *plainclient.Client, target string) func() error {
		return func() error { _, err := client.Get(target); return err }
	}
	return []func() error{
		get(arm, subscription+middle.Path+version),
		get(arm, subscription+provider+"/registries"+version+"&$top=50"),
		func() error {
			body := strings.NewReader(`{"name":"unused","type":"Microsoft.ContainerRegistry/registries"}`)
			_, err := arm.Do(http.MethodPost, subscription+provider+"/checkNameAvailability"+version, body, io.Discard, http.StatusOK)
			return err
		},
		get(data, "manifests/1"),
	}
}
