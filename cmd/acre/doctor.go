package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/app/daemon"
	"github.com/acre-emulator/acre/internal/app/emulator"
	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/client/doctor"
	"github.com/acre-emulator/acre/internal/controls/control"
)

func doctorCommand(target *target) *cobra.Command {
	command := &cobra.Command{Use: "doctor", Short: "Check processes, ports, names, trust, proxies and Docker", Args: cobra.NoArgs}
	asJSON := command.Flags().Bool("json", false, "print JSON")
	command.RunE = func(command *cobra.Command, _ []string) error {
		ctx := command.Context()
		findings := append(target.examine(ctx), doctor.Rehearse(ctx, throwawayFor(ctx))...)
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

func throwawayFor(ctx context.Context) doctor.Throwaway {
	return func(use func(*control.Client, clientenv.Request) error) error {
		return daemon.WithThrowaway(ctx, daemon.Config{Settings: emulator.Local()}, func(folder instance.Folder, client *control.Client) error {
			request, err := (&target{data: string(folder)}).environment(ctx, client, false)
			if err != nil {
				return err
			}
			return use(client, request)
		})
	}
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
