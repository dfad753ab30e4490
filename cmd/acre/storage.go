package main

import (
	"github.com/spf13/pflag"

	"github.com/acre-emulator/acre/internal/backends"
)

func addStorageFlags(*pflag.FlagSet, *backends.Locations) {}
