// Package controlplane serves Azure Resource Manager (ARM). It is only wiring.
package controlplane

import (
	"context"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
)

// See package arm.
type (
	Config   = arm.Config
	Content  = arm.Content
	Imports  = arm.Imports
	Outcome  = arm.Outcome
	Server   = arm.Server
	Webhooks = arm.Webhooks
)

// New returns a server.
func New(ctx context.Context, config Config) (*Server, error) { return arm.New(ctx, config) }
