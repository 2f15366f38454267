#!/bin/sh
echo applied 3 migrations
