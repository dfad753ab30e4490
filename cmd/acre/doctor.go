package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/client/doctor"
)

func doctorCommand(target *target) *cobra.Command {
	command := &cobra.Command{Use: "doctor", Short: "Check processes, ports, names, trust, proxies and Docker", Args: cobra.NoArgs}
	asJSON := command.Flags().Bool("json", false, "print JSON")
	command.RunE = func(command *cobra.Command, _ []string) error {
		findings := target.examine(command.Context())
		if *asJSON {
			return errors.Join(printJSON(findings), doctor.Healthy(findings))
		}
		for _, finding := range findings {
			fmt.Printf("%-5s %-10s %s\n", finding.Verdict, finding.Check, printable(finding.Detail))
			if finding.Fix != "" {
				fmt.Printf("%16s %s\n", "fix:", printable(finding.Fix))
			}
		}
		return doctor.Healthy(findings)
	}
	return command
}

func (t *target) examine(ctx context.Context) []doctor.Finding {
	client, err := t.connect(ctx)
	if err != nil {
		return doctor.ExamineStopped(err, tryDefaultPorts())
	}
	status, authorities, err := t.describe(ctx, client)
	if err != nil {
		return doctor.ExamineStopped(err, tryDefaultPorts())
	}
	return doctor.Examine(ctx, client, status, authorities.Local)
}

func tryDefaultPorts() error {
	settings := defaultSettings()
	registry, err := settings.ListenRegistry()
	if err != nil {
		return err
	}
	defer registry.Close()
	sockets, err := settings.ListenControlPlane()
	if err == nil {
		sockets.Close()
	}
	return err
}
