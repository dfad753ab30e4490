package bench_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/test/internal/rig"
)

// BenchmarkDocker times a push and a pull of one 256 MiB layer of noise: by the engine itself, and through `acre run`.
// Both go to the same instance, in turn, each time with a new image.
func BenchmarkDocker(b *testing.B) {
	const rounds = 5
	for _, engine := range []rig.Engine{rig.Classic, rig.Containerd} {
		b.Run(engine.Name, func(b *testing.B) {
			rig.Run(b, []string{rig.NewerDocker()}, func(b *testing.B, m *rig.Machine) {
				acre := m.Instance()
				registry := acre.CreateRegistry("demo12", "Premium")
				m.Env = append(m.Env, "SSL_CERT_FILE="+acre.CAFile) // without which the containerd store cannot go directly
				m.StartEngine(engine)
				m.Must("docker", "login", "-u", registry.Name, "-p", registry.Password, registry.LoginServer)

				seconds := map[string][]float64{}
				for round := range 2 * rounds {
					way, prefix := "direct", []string{"env"}
					if round%2 == 1 {
						way, prefix = "relayed", []string{"acre", "run", "--"}
					}
					image := registry.LoginServer + "/noise" + strconv.Itoa(round) + ":1"
					timed := func(verb string) {
						m.Must("sync")
						began := time.Now()
						output := m.Must(prefix[0], slices.Concat(prefix[1:], []string{"docker", verb, image})...)
						seconds[verb+way] = append(seconds[verb+way], time.Since(began).Seconds())
						if !strings.Contains(output, "Pushed") && !strings.Contains(output, "Download complete") {
							b.Fatalf("nothing was moved: %s", output)
						}
					}
					m.Must("sh", "-ec", fmt.Sprintf("head -c %d /dev/urandom >noise; tar c noise | docker import - %s", 256<<20, image))
					timed("push")
					m.Must("docker", "rmi", image)
					timed("pull")
					m.Must("docker", "rmi", image)
				}
				for _, verb := range []string{"push", "pull"} {
					direct, relayed := median(seconds[verb+"direct"]), median(seconds[verb+"relayed"])
					b.ReportMetric(direct, verb+"-direct-s")
					b.ReportMetric(relayed, verb+"-relayed-s")
					b.ReportMetric(relayed/direct, verb+"-ratio")
				}
			})
		})
	}
}
