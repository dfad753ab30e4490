package main

import (
	"github.com/spf13/pflag"

	"github.com/acre-emulator/acre/internal/app/backends"
)

func addStorageFlags(flags *pflag.FlagSet, storage *backends.Locations) {
	flags.StringVar(&storage.Database, "database", "", "postgres:// `URL` for metadata, keys and CAs (default a file in the data folder)")
	flags.StringVar(&storage.Blobs, "blobs", "", "`URL` of an Azure Blob Storage container for layers, with a SAS or --blobs-key (default the data folder)")
	flags.StringVar(&storage.BlobsKey, "blobs-key", "", "account `key` for --blobs")
}
