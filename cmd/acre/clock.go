package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/controls/control"
)

func clockCommand(target *target) *cobra.Command {
	show := func(clock control.Clock, err error) error {
		if err == nil {
			fmt.Println(formatClock(clock))
		}
		return err
	}
	command := parent("clock", "Show the emulator's time, or move it", &cobra.Command{
		Use: "advance DURATION", Short: "Move the clock forwards: tokens expire and retention runs", Args: cobra.ExactArgs(1),
		Example: "  acre clock advance 4h\n  acre clock advance 8d",
		RunE: target.withClient(func(ctx context.Context, client *control.Client, args []string) error {
			var step wire.Duration
			if err := step.UnmarshalText([]byte(args[0])); err != nil {
				return err
			}
			return show(client.AdvanceClock(ctx, time.Duration(step)))
		}),
	})
	command.RunE = target.withClient(func(ctx context.Context, client *control.Client, _ []string) error { return show(client.Clock(ctx)) })
	return command
}

func formatClock(clock control.Clock) string {
	text := clock.Now.Format(time.RFC3339)
	if clock.Offset != 0 {
		text += " (" + clock.Offset.String() + " ahead)"
	}
	return text
}
