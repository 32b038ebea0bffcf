"""A local S3 server, on loopback and with dummy credentials."""

import logging
from contextlib import contextmanager

import pytest


@contextmanager
def local_s3():
    """Yield a function from a key to its URL, in a new bucket."""
    import pyarrow.fs as pafs
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "dummy-secret-of-the-tests")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
        server.start()
        try:
            query = f"?region=us-east-1&scheme=http&endpoint_override=127.0.0.1:{server.get_host_and_port()[1]}"
            filesystem, bucket = pafs.FileSystem.from_uri(f"s3://graphs{query}&allow_bucket_creation=true")
            filesystem.create_dir(bucket)
            filesystem.delete_dir_contents(bucket)
            yield lambda key: f"s3://graphs/{key}{query}"
        finally:
            server.stop()
