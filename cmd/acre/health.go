package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/app/emulator"
	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/controls/control"
)

// healthCommand stands in for curl, which the container image lacks. It finds the planes by the
// flags that started them, because a data plane that runs alone leaves no address in the data folder.
func healthCommand() *cobra.Command {
	command := &cobra.Command{
		Use:       "health [controlplane|dataplane]",
		Short:     "Fail unless both planes on this machine answer and reach their stores, or the one named",
		ValidArgs: []string{string(instance.ControlPlane), string(instance.DataPlane)},
		Args:      cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
	}
	settings := defaultSettings()
	command.Flags().Var((*addressValue)(&settings.Listen), "listen", "address on which acre listens")
	proxyPort := command.Flags().Uint16("proxy-port", uint16(settings.ProxyPort), "the control plane's `port`")
	registryPort := command.Flags().Uint16("registry-port", uint16(settings.RegistryPort), "the data plane's `port`")
	command.RunE = func(command *cobra.Command, planes []string) (failures error) {
		if len(planes) == 0 {
			planes = command.ValidArgs
		}
		if settings.Listen.IsUnspecified() {
			settings.Listen = emulator.Local().Listen
		}
		urls := map[instance.Role]string{
			instance.ControlPlane: "http://" + netip.AddrPortFrom(settings.Listen, *proxyPort).String(),
			instance.DataPlane:    "https://" + netip.AddrPortFrom(settings.Listen, *registryPort).String(),
		}
		// The CA is in the database. Nothing secret is sent, and the answer is only shown.
		transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
		for _, plane := range planes {
			if err := control.NewClient(urls[instance.Role(plane)], "", transport).CheckStores(command.Context()); err != nil {
				failures = errors.Join(failures, fmt.Errorf("%s is not healthy: %w", plane, err))
			}
		}
		return failures
	}
	return command
}
