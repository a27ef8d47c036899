package main

import "github.com/spf13/cobra"

func init() { commands = append(commands, demoCommand) }

func demoCommand() *cobra.Command { return &cobra.Command{Use: "demo"} }
